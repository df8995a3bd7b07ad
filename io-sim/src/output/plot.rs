//! SVG plots: measurements as solid lines, and each one's bound dashed in the same colour.

use std::ops::Range;

use anyhow::Result;
use datasets::format_size;
use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;

use super::figure;
use crate::{Axis, Outcome, Point};

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
pub const PALETTE: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(60, 60, 60),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
const FONT: (&str, u32) = ("sans-serif", 16);
const SIZE: (u32, u32) = (760, 380);
const LEGEND_WIDTH: u32 = 205;

/// What the vertical axis shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quantity {
    Blocks,
    Ratio,
}

/// An axis with chosen ticks.
struct Scale {
    ticks: Vec<f64>,
    is_log: bool,
}

impl Scale {
    /// Logarithmic around the positive `values`, with ticks at 1, 2 and 5 where there is room.
    fn around(values: impl Iterator<Item = f64>) -> Self {
        let positive = values.filter(|&value| value > 0.0);
        let (low, high) =
            positive.fold((f64::MAX, 0.0), |(low, high), v| (v.min(low), v.max(high)));
        let (low, high) = if high > 0.0 { (low, high) } else { (1.0, 1.0) };
        let steps: &[f64] = if high / low > 500.0 { &[1.0] } else { &[1.0, 2.0, 5.0] };
        let round =
            (-4..15).flat_map(|power| steps.iter().map(move |step| step * 10f64.powi(power)));
        let round: Vec<f64> = round.collect();
        let first = round.partition_point(|&tick| tick < low).saturating_sub(1);
        let last = round.partition_point(|&tick| tick <= high).min(round.len() - 1);
        Self { ticks: round[first..=last].to_vec(), is_log: true }
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let Range { start, end } = self.range();
        let [start, end, value] =
            [start, end, *value].map(|value| if self.is_log { value.ln() } else { value });
        let along = if end > start { (value - start) / (end - start) } else { 0.5 };
        from + (f64::from(to - from) * along).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.clone()
    }

    fn range(&self) -> Range<f64> {
        self.ticks[0]..self.ticks[self.ticks.len() - 1]
    }
}

impl ValueFormatter<f64> for Scale {
    fn format(value: &f64) -> String {
        figure(*value)
    }
}

pub(super) fn plot(outcome: &Outcome, quantity: Quantity) -> Result<String> {
    let sweep = &outcome.sweep;
    let solid = |point: &Point| match quantity {
        Quantity::Blocks => Some(point.blocks),
        Quantity::Ratio => point.ratio,
    };
    let dashed = |point: &Point| point.bound.filter(|_| quantity == Quantity::Blocks);
    let mut ticks: Vec<f64> = sweep.values.iter().map(|&value| value as f64).collect();
    ticks.sort_by(f64::total_cmp);
    let across = Scale { ticks, is_log: sweep.axis != Axis::R };
    let x_label =
        format!("{}{}", sweep.axis.label(), if across.is_log { ", log scale" } else { "" });
    let up = Scale::around(outcome.points.iter().flat_map(|p| [solid(p), dashed(p)]).flatten());
    let y_label = match quantity {
        Quantity::Blocks if sweep.has_queries() => "blocks per query, log scale",
        Quantity::Blocks => "blocks, log scale",
        Quantity::Ratio => "measured blocks ÷ bound, log scale",
    };

    let mut svg = String::new();
    let canvas = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    canvas.fill(&WHITE)?;
    let (area, legend) = canvas.split_horizontally(SIZE.0 - LEGEND_WIDTH);
    let mut chart = ChartBuilder::on(&area)
        .margin(16)
        .x_label_area_size(42)
        .y_label_area_size(if up.range().end >= 1e5 { 100 } else { 70 })
        .build_cartesian_2d(across, up)?;
    chart
        .configure_mesh()
        .x_desc(x_label)
        .y_desc(y_label)
        .x_label_formatter(&|&value| format_size(value as u64))
        .label_style(FONT)
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.1))
        .draw()?;

    let (mut row, mut any_bound) = (0, false);
    for (series, colour) in sweep.series.iter().zip(PALETTE.iter().cycle()) {
        let line = |height: &dyn Fn(&Point) -> Option<f64>| -> Vec<(f64, f64)> {
            let place =
                |point: &Point| Some((point.value as f64, height(point).filter(|&y| y > 0.0)?));
            outcome.line(series).filter_map(place).collect()
        };
        let (measured, bound) = (line(&solid), line(&dashed));
        if !measured.is_empty() {
            chart.draw_series(measured.iter().map(|&at| Circle::new(at, 3, colour.filled())))?;
            chart.draw_series(LineSeries::new(measured, colour.stroke_width(2)))?;
            explain(&legend, row, series.label, colour.stroke_width(2), &[(0, 24)])?;
            row += 1;
        }
        any_bound |= !bound.is_empty();
        chart.draw_series(DashedLineSeries::new(bound, 7, 5, colour.stroke_width(1)))?;
    }
    if any_bound {
        explain(&legend, row + 1, "bound, in the same colour", BLACK.into(), &[(0, 9), (15, 24)])?;
    }
    canvas.present()?;
    drop((chart, legend));
    drop((area, canvas));
    Ok(svg)
}

/// One row of the legend: strokes, and what they stand for.
fn explain(
    legend: &DrawingArea<SVGBackend, Shift>,
    row: i32,
    label: &str,
    style: ShapeStyle,
    strokes: &[(i32, i32)],
) -> Result<()> {
    let y = 26 + 22 * row;
    for &(from, to) in strokes {
        legend.draw(&PathElement::new([(from, y), (to, y)], style))?;
    }
    Ok(legend.draw(&Text::new(label, (30, y - 5), FONT))?)
}
