//! An experiment: some measures, taken along one axis.

use std::num::NonZero;
use std::sync::Mutex;
use std::thread;

use anyhow::{Context, Result};
use datasets::format_size;
use serde::Serialize;

use crate::{Axis, Cost, Measure, Rig, Setting};

/// One line of a plot.
#[derive(Clone)]
pub struct Series {
    /// Its name in the legend.
    pub label: &'static str,
    /// What it counts.
    pub measure: Measure,
    /// How its setting differs from the sweep's.
    pub adjust: fn(Setting) -> Setting,
}

impl Series {
    /// A measure in the sweep's own setting.
    pub fn of(label: &'static str, measure: Measure) -> Self {
        Self::with(label, measure, |setting| setting)
    }

    /// A measure in a changed setting.
    pub fn with(label: &'static str, measure: Measure, adjust: fn(Setting) -> Setting) -> Self {
        Self { label, measure, adjust }
    }
}

/// An experiment.
#[derive(Clone)]
pub struct Sweep {
    /// Its name in files and links.
    pub name: &'static str,
    /// Its heading.
    pub title: String,
    /// What stays fixed.
    pub base: Setting,
    /// What varies.
    pub axis: Axis,
    /// The values that it takes.
    pub values: Vec<u64>,
    /// What is measured at each.
    pub series: Vec<Series>,
}

/// One measurement beside its bound.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Point {
    /// The series' label.
    pub series: &'static str,
    /// The value on the axis.
    pub value: u64,
    /// Blocks moved.
    pub blocks: f64,
    /// The bound in blocks, where the paper gives one.
    pub bound: Option<f64>,
    /// `blocks / bound`.
    pub ratio: Option<f64>,
    /// The blocks by kind.
    #[serde(flatten)]
    pub cost: Cost,
}

/// A sweep that has run.
pub struct Outcome {
    /// The experiment.
    pub sweep: Sweep,
    /// Its measurements, by value and then by series.
    pub points: Vec<Point>,
}

impl Sweep {
    fn setting(&self, series: &Series, value: u64) -> Setting {
        self.axis.set((series.adjust)(self.base.clone()), value)
    }

    fn cases(&self) -> impl Iterator<Item = (&Series, u64)> {
        self.values.iter().flat_map(|&value| self.series.iter().map(move |series| (series, value)))
    }

    /// Takes all measurements, once every setting is known to be possible.
    pub fn run(&self, rig: &mut Rig) -> Result<Outcome> {
        self.cases().try_for_each(|(series, value)| self.setting(series, value).validate())?;
        let points = self.cases().map(|(series, value)| {
            let place =
                || format!("{} at {} = {}", series.label, self.axis.letter(), format_size(value));
            let seen =
                series.measure.observe(rig, &self.setting(series, value)).with_context(place)?;
            let (blocks, bound, cost) = (seen.cost.blocks(), seen.bound, seen.cost);
            let ratio = bound.map(|bound| blocks / bound);
            Ok(Point { series: series.label, value, blocks, bound, ratio, cost })
        });
        Ok(Outcome { points: points.collect::<Result<_>>()?, sweep: self.clone() })
    }

    /// Whether it measures queries, whose blocks are means.
    pub fn has_queries(&self) -> bool {
        self.series.iter().any(|series| series.measure.is_query)
    }

    /// What all its measurements share, in words.
    pub fn caption(&self) -> String {
        let describe = |(series, value)| self.setting(series, value).describe(self.has_queries());
        let shared = self.cases().map(describe).reduce(|mut shared, parts| {
            shared.retain(|part| parts.contains(part));
            shared
        });
        shared.unwrap_or_default().join(", ")
    }
}

impl Outcome {
    /// The points of one series, along the axis.
    pub fn line<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = &'a Point> {
        self.points.iter().filter(|point| point.series == series.label)
    }
}

/// Runs sweeps side by side, each on a rig of its own, and tells `finished` of each.
pub fn run_all(sweeps: &[Sweep], finished: impl Fn(&Sweep) + Sync) -> Result<Vec<Outcome>> {
    let waiting = Mutex::new(sweeps.iter().enumerate());
    let next = || waiting.lock().ok()?.next();
    let work = || {
        let run = |(at, sweep): (usize, &Sweep)| {
            (at, sweep.run(&mut Rig::default()).inspect(|_| finished(sweep)))
        };
        std::iter::from_fn(next).map(run).collect::<Vec<_>>()
    };
    let mut outcomes: Vec<_> = thread::scope(|scope| {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        let workers: Vec<_> = (0..cores.min(sweeps.len())).map(|_| scope.spawn(work)).collect();
        let joined = workers.into_iter().map(|worker| worker.join());
        joined
            .flat_map(|done| done.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    outcomes.sort_by_key(|(at, _)| *at);
    outcomes.into_iter().map(|(_, outcome)| outcome).collect()
}
