//! Holds the blocks of each operation to one term of a bound, while `n`, `q` or `occ` grows.
//!
//! Two things are asked of the ratio of blocks to the term. It stays under a limit, which catches
//! a worse constant. And it does not rise over the upper half of the sweep, which catches a worse
//! order of growth: on any finite sweep, some constant would hide that.

mod suite;

use anyhow::Result;

pub use self::suite::checks;
use crate::bounds::Parameters;
use crate::output::{Table, figure};
use crate::{Axis, Measure, Outcome, Series, Setting, Sweep, run_all};

/// The most that a ratio may grow over the upper half of a sweep. Passes and levels come in whole
/// numbers, so a level ratio is a sawtooth. A further factor of `log n` gives 1.22 from 256K to 4M.
const MAX_TREND: f64 = 1.15;

/// A formula as it is printed, and its value in blocks.
type Term = (&'static str, fn(&Parameters) -> f64);

/// One operation against one term.
struct Row {
    series: Series,
    formula: &'static str,
    /// None for a known departure from the paper, which is shown and not judged.
    limit: Option<f64>,
    /// Whether its ratio is known to rise in the plain encoding, where the limit alone then holds.
    rises_when_plain: bool,
}

impl Row {
    fn held(label: &'static str, measure: Measure, term: Term, limit: f64) -> Self {
        Self { limit: Some(limit), ..Self::departure(label, measure, term) }
    }

    fn departure(label: &'static str, measure: Measure, (formula, value): Term) -> Self {
        Self {
            series: Series::of(label, measure.against(value)),
            formula,
            limit: None,
            rises_when_plain: false,
        }
    }

    fn rising_when_plain(self) -> Self {
        Self { rises_when_plain: true, ..self }
    }

    /// The same in a changed setting.
    fn with(self, adjust: fn(Setting) -> Setting) -> Self {
        Self { series: Series { adjust, ..self.series }, ..self }
    }
}

/// Rows that are measured along one axis.
pub struct Check {
    base: Setting,
    along: (Axis, Vec<u64>),
    rows: Vec<Row>,
}

impl Check {
    /// The same in the plain encoding.
    fn uncompressed(self) -> Self {
        Self { base: Setting { compress: false, ..self.base }, ..self }
    }

    fn sweep(&self) -> Sweep {
        let series = self.rows.iter().map(|row| row.series.clone()).collect();
        let (base, (axis, values)) = (self.base.clone(), self.along.clone());
        Sweep { name: "check", title: String::new(), base, axis, values, series }
    }
}

/// How the checks went.
pub struct Verdict {
    /// Each row's ratios, beside its limit.
    pub table: Table,
    /// A sentence for each limit that is broken, and for each ratio that rises.
    pub failures: Vec<String>,
}

/// Runs `checks`.
pub fn run(checks: &[Check]) -> Result<Verdict> {
    let sweeps: Vec<_> = checks.iter().map(Check::sweep).collect();
    let table = Table::new([
        "operation",
        "encoding",
        "term",
        "grows",
        "last",
        "greatest",
        "limit",
        "trend",
    ]);
    let mut verdict = Verdict { table, failures: Vec::new() };
    for (check, outcome) in checks.iter().zip(run_all(&sweeps, |_| {})?) {
        check.rows.iter().for_each(|row| verdict.judge(&outcome, row));
    }
    Ok(verdict)
}

/// The factor by which the ratio grows across `line`, by a least-squares fit on logarithmic axes.
fn trend(line: &[(u64, f64)]) -> f64 {
    let logs: Vec<_> = line.iter().map(|&(at, ratio)| ((at as f64).ln(), ratio.ln())).collect();
    let middle = logs.iter().map(|(x, _)| x).sum::<f64>() / logs.len() as f64;
    let slope = logs.iter().map(|(x, y)| (x - middle) * y).sum::<f64>()
        / logs.iter().map(|(x, _)| (x - middle).powi(2)).sum::<f64>();
    (slope * (logs[logs.len() - 1].0 - logs[0].0)).exp()
}

impl Verdict {
    fn judge(&mut self, outcome: &Outcome, row: &Row) {
        let Row { series, formula, limit, rises_when_plain } = row;
        let (letter, label) = (outcome.sweep.axis.letter(), series.label);
        let encoding = if outcome.sweep.base.compress { "default" } else { "plain" };
        let ratios = outcome.line(series).map(|point| (point.value, point.ratio.unwrap_or(0.0)));
        let line: Vec<_> = ratios.collect();
        let (last, upper_half) = (line[line.len() - 1], &line[line.len() / 2..]);
        let (at, greatest) = line.iter().fold(last, |a, &b| if b.1 > a.1 { b } else { a });
        let trend = trend(upper_half);
        self.table.push([
            label.to_owned(),
            encoding.to_owned(),
            (*formula).to_owned(),
            letter.to_owned(),
            figure(last.1),
            figure(greatest),
            limit.map_or("–".to_owned(), figure),
            format!("{trend:.2}"),
        ]);
        let Some(limit) = *limit else { return };
        if greatest > limit {
            self.failures.push(format!(
                "{label} ({encoding}) moves {} times {formula} at {letter} = {at}, and the limit is {limit}",
                figure(greatest)
            ));
        }
        let may_rise = *rises_when_plain && !outcome.sweep.base.compress;
        // A row that moves no block has no trend, and checks nothing.
        if !trend.is_finite() || trend > MAX_TREND && !may_rise {
            self.failures.push(format!(
                "{label} ({encoding}) outgrows {formula}: the ratio rises {trend:.2} times from {letter} = {} to {}",
                upper_half[0].0, last.0
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::suite::{QUERY, SEARCH, along_occ, queries_along_n};
    use super::*;
    use crate::measures::LOCATE;
    use crate::operations::locate;
    use crate::standard::{K, geometric};

    #[test]
    fn a_trend_is_the_growth_from_the_first_point_to_the_last() {
        assert!((trend(&[(2, 5.0), (4, 10.0), (16, 40.0)]) - 8.0).abs() < 1e-9);
        assert!((trend(&[(2, 3.0), (4, 9.0), (8, 3.0)]) - 1.0).abs() < 1e-9);
    }

    #[test]
    fn a_locate_that_reads_the_text_at_each_hit_breaks_its_limit() {
        let mut wasteful = LOCATE;
        wasteful.run = |rig, setting| {
            locate(rig, setting, true, |index, start| {
                Ok(index.extract(0, start..start + 1).map(drop)?)
            })
        };
        let rows = vec![Row::held("wasteful", wasteful, QUERY, 18.0)];
        let check = Check { rows, along: (Axis::Occ, vec![1, 32, K]), ..along_occ() };
        let failures = run(&[check]).unwrap().failures;
        assert!(
            failures[0].starts_with("wasteful (default) moves")
                && failures[0].contains("occ = 1024")
        );
    }

    #[test]
    fn a_search_that_reads_a_fixed_share_of_the_text_keeps_its_limit_and_fails_by_its_trend() {
        let mut wasteful = LOCATE;
        wasteful.run = |rig, setting| {
            locate(rig, setting, false, |index, _| {
                Ok(index.extract(0, 0..index.document(0)?.len / 16).map(drop)?)
            })
        };
        let rows = vec![Row::held("wasteful", wasteful, SEARCH, 100.0)];
        let along = (Axis::N, geometric(4 * K, 2, 1024 * K));
        let check = Check { rows, along, ..queries_along_n() };
        let failures = run(&[check]).unwrap().failures;
        assert_eq!(failures.len(), 1, "{failures:?}");
        assert!(failures[0].starts_with("wasteful (default) outgrows"), "{failures:?}");
    }
}
