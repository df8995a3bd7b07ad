//! The README's chart: a row of bar panels for each large corpus.

use anyhow::Result;
use io_sim::output::{PALETTE, figure};
use plotters::coord::Shift;
use plotters::prelude::*;

use super::mebibytes;
use crate::contender::Contender;
use crate::name::Name;
use crate::results::{CorpusResults, Kind, Results};

type Quantity = fn(&CorpusResults, Contender) -> Option<f64>;

const PANELS: [(&str, Quantity); 5] = [
    ("build, s", |corpus, who| Some(corpus.build(who)?.usage.seconds)),
    ("build memory, MiB", |corpus, who| Some(mebibytes(corpus.build(who)?.usage.resident))),
    ("bytes per symbol", |corpus, who| {
        Some(corpus.build(who)?.index_bytes as f64 / corpus.symbols as f64)
    }),
    ("cold count, ms", |corpus, who| Some(corpus.cold.get(&who)?.of(TYPICAL)?.median / 1e3)),
    ("warm count, µs", |corpus, who| Some(corpus.warm.get(&who)?.of(TYPICAL)?.median)),
];
const TYPICAL: Kind = Kind { len: 50, present: true };
const SHOWN: [Contender; 5] = [
    Contender::Coverdex,
    Contender::Libsais,
    Contender::InfiniGram,
    Contender::Sufr,
    Contender::Genedex,
];
const FONT: (&str, u32) = ("sans-serif", 16);
const GREY: RGBColor = RGBColor(170, 170, 170);
/// Lengths in pixels.
const LINE: i32 = 22;
const NAMES: i32 = 115;
const PANEL: i32 = 155;
const LONGEST_BAR: f64 = 100.0;

/// Nothing if no corpus has been built.
pub fn draw(results: &Results) -> Result<Option<String>> {
    let groups = [Name::Linux, Name::LinuxPrefix, Name::Genomes].into_iter().filter_map(|name| {
        let corpus = results.corpora.get(&name)?;
        let built: Vec<_> = SHOWN.into_iter().filter(|&who| corpus.build(who).is_some()).collect();
        (!built.is_empty()).then_some((name, corpus, built))
    });
    let groups: Vec<_> = groups.collect();
    if groups.is_empty() {
        return Ok(None);
    }
    let lines: usize = groups.iter().map(|(.., built)| built.len() + 2).sum();
    let size = (NAMES + PANEL * PANELS.len() as i32, LINE * (lines as i32 + 2) + LINE / 2);
    let mut svg = String::new();
    let canvas =
        SVGBackend::with_string(&mut svg, (size.0 as u32, size.1 as u32)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let bold = FONT.into_font().style(FontStyle::Bold);
    for (panel, (title, _)) in (0..).zip(PANELS) {
        canvas.draw(&Text::new(title, (NAMES + PANEL * panel, 12), bold.clone()))?;
    }
    let mut y = 2 * LINE;
    for (name, corpus, built) in groups {
        let title = format!("{}, {} M symbols", name.label(), figure(corpus.symbols as f64 / 1e6));
        canvas.draw(&Text::new(title, (10, y), bold.clone()))?;
        bars(&canvas, y + LINE, corpus, &built)?;
        y += LINE * (built.len() as i32 + 2);
    }
    let (threads, len) = (results.conditions.1, TYPICAL.len);
    let note = format!(
        "Shorter is better. {threads} threads. Counts are medians for present patterns of {len} symbols."
    );
    canvas.draw(&Text::new(note, (10, y - LINE / 2), FONT))?;
    canvas.present()?;
    drop(canvas);
    Ok(Some(svg))
}

fn bars(
    canvas: &DrawingArea<SVGBackend, Shift>,
    top: i32,
    corpus: &CorpusResults,
    built: &[Contender],
) -> Result<()> {
    for (y, &who) in (top..).step_by(LINE as usize).zip(built) {
        canvas.draw(&Text::new(who.label(), (10, y), FONT))?;
        for (panel, (_, quantity)) in (0..).zip(PANELS) {
            let Some(value) = quantity(corpus, who) else { continue };
            let most =
                built.iter().filter_map(|&other| quantity(corpus, other)).fold(value, f64::max);
            let left = NAMES + PANEL * panel;
            let right = left + (LONGEST_BAR * value / most).ceil() as i32;
            let colour = if who.is_ours() { PALETTE[0] } else { GREY };
            canvas.draw(&Rectangle::new([(left, y - 3), (right, y + 13)], colour.filled()))?;
            canvas.draw(&Text::new(figure(value), (right + 5, y), FONT))?;
        }
    }
    Ok(())
}
