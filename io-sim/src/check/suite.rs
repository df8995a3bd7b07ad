//! What `io-sim check` measures, and the terms that it holds each operation to.
//!
//! A bound is a sum whose terms have constants of their own. Against the whole sum, a ratio drifts
//! for as long as the mix of terms does. So along `n`, all blocks are held against the term that
//! grows fastest, which implies the bound. The limits leave about half as much again as is measured.

use coverdex::Sampling;

use super::{Check, Row, Term};
use crate::bounds::Parameters;
use crate::measures::*;
use crate::standard::{K, M, NEAR_COPIES, fibonacci, geometric, length, random};
use crate::{Axis, Setting};

const SORT_N: Term = ("Sort(n)", Parameters::sort);
const SORTING: Term = ("(1/r + r/log_σ n) Sort(n)", Parameters::sorting);
pub(super) const SEARCH: Term = ("log_B n", Parameters::search);
pub(super) const QUERY: Term = ("the query bound", Parameters::query);
const REPORTING: Term = ("log log n + occ/B", Parameters::reporting);
const SMALL_PATTERN: Term = ("r log log n", Parameters::small_pattern);
const LOG_LOG_N: Term = ("log log n", Parameters::marked_ancestor);
const CONSTANT: Term = ("constant", Parameters::lce);
const DESCENTS: Term = ("g log_B (m/gB)", Parameters::descents);
const RANKS: Term = ("g²", Parameters::ranks);

/// The `r` of the theorem's second index at all these sizes. The default, 3, is its first index's.
fn dense(setting: Setting) -> Setting {
    Setting { sampling: Sampling::Fixed(1), ..setting }
}

fn along_n() -> (Axis, Vec<u64>) {
    (Axis::N, geometric(16 * K, 2, 4 * M))
}

/// Cold queries do not depend on the memory, and with more of it their indexes are built sooner.
fn for_queries() -> Setting {
    Setting { memory: 4 * M, queries: 100, ..Setting::default() }
}

/// So that a sweep spans more than one merge pass.
fn least_memory(setting: Setting) -> Setting {
    Setting { memory: 16 * K, ..setting }
}

fn builds_along_n() -> Check {
    let rows = vec![
        Row::held("build, r = 3", BUILD, SORTING, 27.0),
        Row::held("build, r = 1", BUILD, SORTING, 21.0).with(dense).rising_when_plain(),
        Row::held("build, Fibonacci", BUILD, SORTING, 90.0).with(fibonacci),
    ];
    Check { base: least_memory(Setting::default()), along: along_n(), rows }
}

/// On a random text, where a long pattern occurs in one shift.
pub(super) fn queries_along_n() -> Check {
    let inner = |measure: Measure| measure.only(|structure| structure == "inner");
    let rows = vec![
        Row::held("count, r = 3", COUNT, SEARCH, 8.0),
        Row::held("count, r = 1", COUNT, SEARCH, 6.0).with(dense),
        Row::held("count, small pattern", COUNT, SMALL_PATTERN, 7.0).with(length::<6>),
        Row::departure("descend: B-tree, by the paper", inner(DESCEND), SEARCH).with(dense),
        Row::held("descend: B-tree", inner(DESCEND), DESCENTS, 2.8).with(dense),
    ];
    Check { base: random::<4>(for_queries()), along: along_n(), rows }
}

/// On the Fibonacci word, where every shift occurs and every extension is long.
///
/// A query cannot read more blocks than a structure has, so its reads rise until each of its probes
/// finds a block of its own. With `r = 0` that is over by the middle of the sweep.
fn repeats_along_n() -> Check {
    let jump = |counts| JUMP.only(counts);
    let rows = vec![
        Row::departure("jump, by the paper", JUMP, QUERY),
        Row::held("jump: B-tree", jump(|name| name == "inner"), DESCENTS, 3.5),
        Row::held("jump: layers", jump(|name| name == "layers"), RANKS, 1.0),
        Row::held(
            "jump: all else",
            jump(|name| !["inner", "layers"].contains(&name)),
            DESCENTS,
            16.0,
        ),
        Row::held("LCE", LCE, CONSTANT, 12.0),
        Row::departure("weighted ancestor, by the paper", WEIGHTED_ANCESTOR, LOG_LOG_N),
        Row::held("weighted ancestor", WEIGHTED_ANCESTOR, SEARCH, 3.0),
    ];
    let base = Setting { sampling: Sampling::Fixed(0), pattern: 32, ..for_queries() };
    Check { base: fibonacci(base), along: along_n(), rows }
}

/// Another level of the marks' table takes 70 times the size, so this sweep is longer.
fn without_an_index() -> Check {
    let rows = vec![
        Row::held("sort", SORT, SORT_N, 8.0).with(least_memory),
        Row::departure("marked ancestor, by the paper", MARKED_ANCESTOR, LOG_LOG_N),
        Row::held("marked ancestor", MARKED_ANCESTOR, SEARCH, 2.0),
    ];
    Check { base: dense(for_queries()), along: (Axis::N, geometric(256, 4, 4 * M)), rows }
}

fn along_q() -> Check {
    let rows = vec![Row::held("jump", JUMP, QUERY, 9.0), Row::held("count", COUNT, QUERY, 8.0)];
    let base = Setting { memory: 16 * K, queries: 20, ..Setting::default().on(NEAR_COPIES) };
    Check { base, along: (Axis::Q, geometric(4, 4, 256 * K)), rows }
}

pub(super) fn along_occ() -> Check {
    let rows = vec![
        Row::held("locate", LOCATE, QUERY, 18.0),
        Row::held("report", REPORT, REPORTING, 3.0),
        Row::held("locate, small pattern", LOCATE, QUERY, 14.0).with(length::<4>),
    ];
    let base = random::<256>(Setting { memory: 16 * K, pattern: 20, ..Setting::default() });
    Check { base, along: (Axis::Occ, geometric(1, 32, 32 * K)), rows }
}

/// All that `io-sim check` runs.
pub fn checks() -> Vec<Check> {
    let of_an_index =
        || [builds_along_n(), queries_along_n(), repeats_along_n(), along_q(), along_occ()];
    let plain = of_an_index().map(Check::uncompressed);
    [without_an_index()].into_iter().chain(of_an_index()).chain(plain).collect()
}
