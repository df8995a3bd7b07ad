//! Holds each ratio of measured blocks to the bound under a constant, while `n` grows 256-fold
//! and `q` and `occ` more than 1000-fold.
//!
//! The constants leave about half as much again as is measured. They hold over these ranges:
//! docs/io-bounds.md says which ratios would go on rising beyond them.

use anyhow::Result;

use crate::measures::*;
use crate::output::{Table, figure};
use crate::standard::{
    K, M, NEAR_COPIES, fibonacci, first_index, geometric, length, random, second_index, sweep,
};
use crate::{Axis, Outcome, Series, Setting, Sweep, run_all};

/// A sweep, and the limit on the ratio of each of its series.
pub struct Check {
    sweep: Sweep,
    limits: Vec<f64>,
}

/// How the checks went.
pub struct Verdict {
    /// Each series' least and greatest ratio, beside its limit.
    pub table: Table,
    /// A sentence for each series that broke its limit.
    pub failures: Vec<String>,
}

fn check<const SERIES: usize>(
    base: Setting,
    along: (Axis, Vec<u64>),
    series: [(Series, f64); SERIES],
) -> Check {
    let limits = series.iter().map(|&(_, limit)| limit).collect();
    Check {
        sweep: sweep(("check", "check"), base, along, series.map(|(series, _)| series)),
        limits,
    }
}

fn base() -> Setting {
    Setting { memory: 16 * K, queries: 20, ..Setting::default() }
}

fn along_occ(locate: Series) -> Check {
    check(
        random::<256>(Setting { symbols: M, pattern: 20, ..base() }),
        (Axis::Occ, geometric(1, 32, 32 * K)),
        [
            (locate, 18.0),
            (Series::of("report", REPORT), 3.0),
            (Series::with("locate, small pattern", LOCATE, length::<4>), 14.0),
        ],
    )
}

/// All that `io-sim check` runs.
pub fn checks() -> Vec<Check> {
    let along_n = || (Axis::N, geometric(8 * K, 4, 2 * M));
    vec![
        check(
            base(),
            along_n(),
            [
                (Series::of("build, r = 3", BUILD), 4.0),
                (Series::with("build, first index", BUILD, first_index), 5.5),
                (Series::with("build, second index", BUILD, second_index), 3.5),
                (Series::of("count, r = 3", COUNT), 2.0),
                (Series::with("count, first index", COUNT, first_index), 2.0),
                (Series::with("count, second index", COUNT, second_index), 8.0),
                (Series::with("count, small pattern", COUNT, length::<6>), 7.0),
                (Series::of("Sort(n)", SORT), 2.5),
            ],
        ),
        check(
            length::<512>(fibonacci(base())),
            along_n(),
            [
                (Series::of("build, Fibonacci", BUILD), 20.0),
                (Series::of("jump, Fibonacci", JUMP), 28.0),
                (Series::of("LCE", LCE), 10.0),
                (Series::of("weighted ancestor", WEIGHTED_ANCESTOR), 2.0),
                (Series::of("marked ancestor", MARKED_ANCESTOR), 1.0),
            ],
        ),
        check(
            base().on(NEAR_COPIES),
            (Axis::Q, geometric(4, 4, 256 * K)),
            [(Series::of("jump", JUMP), 9.0), (Series::of("count", COUNT), 8.0)],
        ),
        along_occ(Series::of("locate", LOCATE)),
    ]
}

/// Runs `checks`.
pub fn run(checks: &[Check]) -> Result<Verdict> {
    let sweeps: Vec<_> = checks.iter().map(|check| check.sweep.clone()).collect();
    let table = Table::new(["operation", "grows", "first ratio", "last", "greatest", "limit"]);
    let mut verdict = Verdict { table, failures: Vec::new() };
    for (check, outcome) in checks.iter().zip(run_all(&sweeps, |_| {})?) {
        for (series, &limit) in check.sweep.series.iter().zip(&check.limits) {
            verdict.judge(&outcome, series, limit);
        }
    }
    Ok(verdict)
}

impl Verdict {
    fn judge(&mut self, outcome: &Outcome, series: &Series, limit: f64) {
        let (letter, label) = (outcome.sweep.axis.letter(), series.label);
        // A series without a bound can hold no limit.
        let line: Vec<_> = outcome
            .line(series)
            .map(|point| (point.value, point.ratio.unwrap_or(f64::INFINITY)))
            .collect();
        let (first, last) = (line[0], line[line.len() - 1]);
        let (at, greatest) = line.iter().fold(first, |a, &b| if b.1 > a.1 { b } else { a });
        let grows = format!("{letter} × {}", figure((last.0 / first.0) as f64));
        let ratios = [first.1, last.1, greatest, limit].map(figure);
        self.table.push([label.to_owned(), grows].into_iter().chain(ratios));
        if greatest > limit {
            self.failures.push(format!(
                "{label} moves {} times its bound at {letter} = {at}, and the limit is {limit}",
                figure(greatest)
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measures::locate;

    #[test]
    fn a_locate_that_reads_the_text_at_each_hit_fails() {
        let mut wasteful = LOCATE;
        wasteful.run = |rig, setting| {
            locate(rig, setting, true, |index, start| {
                Ok(index.extract(0, start..start + 1).map(drop)?)
            })
        };
        let mut check = along_occ(Series::of("wasteful", wasteful));
        check.sweep.series.truncate(1);
        check.sweep.values = vec![1, K];
        let failures = run(&[check]).unwrap().failures;
        assert_eq!(failures.len(), 1, "{failures:?}");
        assert!(failures[0].starts_with("wasteful") && failures[0].contains("occ = 1024"));
    }
}
