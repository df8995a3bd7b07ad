//! The experiments that run when none is asked for, and that docs/io-bounds.md reports.

use coverdex::Sampling;
use datasets::Recipe;

use crate::measures::*;
use crate::{Axis, Series, Setting, Sweep};

pub(crate) const K: u64 = 1 << 10;
pub(crate) const M: u64 = 1 << 20;
const COVERS: [u64; 7] = [0, 1, 2, 3, 4, 5, 7];
/// Copies that differ seldom, so that a long pattern nearly matches in many places.
pub(crate) const NEAR_COPIES: Recipe = Recipe::NearCopies { length: 128 * K, spacing: 256 * K };

/// `first`, and each multiple by `factor` up to `last`.
pub(crate) fn geometric(first: u64, factor: u64, last: u64) -> Vec<u64> {
    std::iter::successors(Some(first), |value| Some(value * factor).filter(|&next| next <= last))
        .collect()
}

fn sweep<const SERIES: usize>(
    (name, title): (&'static str, &str),
    base: Setting,
    (axis, values): (Axis, Vec<u64>),
    series: [Series; SERIES],
) -> Sweep {
    Sweep { name, title: title.to_owned(), base, axis, values, series: series.into() }
}

fn first_index(setting: Setting) -> Setting {
    Setting { sampling: Sampling::FastestBuild, ..setting }
}

fn second_index(setting: Setting) -> Setting {
    Setting { sampling: Sampling::FastestQuery, ..setting }
}

pub(crate) fn random<const SIGMA: u32>(setting: Setting) -> Setting {
    setting.on(Recipe::Random { sigma: SIGMA })
}

pub(crate) fn fibonacci(setting: Setting) -> Setting {
    setting.on(Recipe::Fibonacci)
}

pub(crate) fn length<const Q: u64>(setting: Setting) -> Setting {
    Setting { pattern: Q, ..setting }
}

/// `measure` on both of the theorem's indexes as the text grows, beside two baselines.
fn theorem(heading: (&'static str, &str), measure: Measure, [one, other]: [Series; 2]) -> Sweep {
    let first = Series::with("theorem, first index", measure, first_index);
    let second = Series::with("theorem, second index", measure, second_index);
    let along_n = (Axis::N, geometric(16 * K, 4, 4 * M));
    sweep(heading, Setting::default(), along_n, [first, second, one, other])
}

/// All of them.
pub fn sweeps() -> Vec<Sweep> {
    [builds(), counts(), reports()].concat()
}

fn builds() -> Vec<Sweep> {
    let base = Setting::default;
    let three = || {
        [
            Series::of("coverdex", BUILD),
            Series::of("Sort(n)", SORT),
            Series::of("full suffix array", ARRAY_BUILD.alone()),
        ]
    };
    let by_alphabet = || {
        [
            Series::with("σ = 2", BUILD, random::<2>),
            Series::with("σ = 4", BUILD, random::<4>),
            Series::with("σ = 16", BUILD, random::<16>),
            Series::with("σ = 256", BUILD, random::<256>),
            Series::of("Sort(n)", SORT.alone()),
            Series::of("full array, σ = 4", ARRAY_BUILD.alone()),
        ]
    };
    let near_copies = |setting: Setting| setting.on(NEAR_COPIES);
    vec![
        theorem(
            ("build-n", "Building, by text length"),
            BUILD,
            [Series::of("Sort(n)", SORT), Series::of("full suffix array", ARRAY_BUILD.alone())],
        ),
        sweep(
            ("build-r", "Building random texts in several merge passes, by r"),
            random::<4>(base()),
            (Axis::R, COVERS.into()),
            by_alphabet(),
        ),
        sweep(
            ("build-r-one-pass", "Building random texts in one merge pass, by r"),
            random::<4>(Setting { symbols: 4 * M, block: 4 * K, memory: M, ..base() }),
            (Axis::R, COVERS.into()),
            by_alphabet(),
        ),
        sweep(
            ("build-repeats", "Building repetitive texts, by r"),
            fibonacci(base()),
            (Axis::R, COVERS.into()),
            [
                Series::of("Fibonacci", BUILD),
                Series::with("near-copies", BUILD, near_copies),
                Series::of("Sort(n)", SORT.alone()),
                Series::of("full array, Fibonacci", ARRAY_BUILD.alone()),
                Series::with("full array, near-copies", ARRAY_BUILD.alone(), near_copies),
            ],
        ),
        sweep(
            ("build-sigma", "Building random texts, by alphabet"),
            base(),
            (Axis::Sigma, vec![2, 4, 16, 64, 256, 4 * K, 64 * K]),
            three(),
        ),
        sweep(
            ("build-memory", "Building, by memory"),
            base(),
            (Axis::Memory, geometric(16 * K, 4, 4 * M)),
            three(),
        ),
        sweep(
            ("build-overflow", "Building from 4 to 1,024 times the memory, by text length"),
            base(),
            (Axis::N, geometric(128 * K, 4, 32 * M)),
            [Series::of("coverdex", BUILD), Series::of("Sort(n)", SORT.alone())],
        ),
        sweep(
            ("build-block", "Building, by block size"),
            Setting { symbols: 2 * M, memory: 512 * K, ..base() },
            (Axis::Block, geometric(512, 2, 16 * K)),
            three(),
        ),
    ]
}

fn counts() -> Vec<Sweep> {
    let base = Setting::default;
    let strategies = || {
        [
            Series::of("descend", DESCEND.alone()),
            Series::of("jump", JUMP),
            Series::of("auto", COUNT.alone()),
            Series::of("full suffix array", ARRAY_COUNT),
        ]
    };
    let lengths = || {
        [
            Series::of("q = 64", COUNT),
            Series::with("q = 6", COUNT, length::<6>),
            Series::of("full suffix array", ARRAY_COUNT),
        ]
    };
    let copies = Setting { symbols: 2 * M, queries: 20, ..base().on(NEAR_COPIES) };
    let roomy = Setting { memory: 512 * K, ..base() };
    vec![
        theorem(
            ("count-n", "Counting, by text length"),
            COUNT,
            [Series::of("full suffix array", ARRAY_COUNT), Series::of("scan", SCAN.alone())],
        ),
        sweep(
            ("count-q", "Jumps and descents, by pattern length"),
            copies.clone(),
            (Axis::Q, geometric(4, 4, 256 * K)),
            strategies(),
        ),
        sweep(
            ("count-q-4k", "Jumps and descents with 4 KiB blocks, by pattern length"),
            Setting { block: 4 * K, memory: 256 * K, ..copies },
            (Axis::Q, geometric(4, 4, 256 * K)),
            strategies(),
        ),
        sweep(("count-r", "Counting, by r"), base(), (Axis::R, COVERS.into()), lengths()),
        sweep(
            ("size-r", "Index size, by r"),
            base(),
            (Axis::R, COVERS.into()),
            [Series::of("DNA", SIZE), Series::with("σ = 256", SIZE, random::<256>)],
        ),
        sweep(
            ("count-sigma", "Counting, by alphabet"),
            base(),
            (Axis::Sigma, vec![2, 4, 16, 256, 64 * K]),
            lengths(),
        ),
        sweep(
            ("count-block", "Counting, by block size"),
            roomy,
            (Axis::Block, geometric(512, 2, 16 * K)),
            lengths(),
        ),
        sweep(
            ("count-memory", "Counting with a warm cache, by memory"),
            Setting { warm: true, queries: 400, ..base() },
            (Axis::Memory, geometric(16 * K, 2, 512 * K)),
            lengths(),
        ),
    ]
}

fn reports() -> Vec<Sweep> {
    let planted = random::<256>(Setting { symbols: 4 * M, memory: M, ..Setting::default() });
    let layouts = || {
        [
            Series::of("--locate fast", LOCATE),
            Series::of("default layout", LOCATE_COMPACT.alone()),
            Series::of("full suffix array", ARRAY_LOCATE),
            Series::of("scan", SCAN.alone()),
        ]
    };
    vec![
        sweep(
            ("locate-occ", "Locating, by occurrences"),
            length::<30>(planted.clone()),
            (Axis::Occ, geometric(1, 16, 64 * K)),
            layouts(),
        ),
        sweep(
            ("locate-small", "Locating a small pattern, by occurrences"),
            length::<4>(planted),
            (Axis::Occ, geometric(1, 16, 64 * K)),
            layouts(),
        ),
        sweep(
            ("primitives", "LCE and ancestor queries, by text length"),
            length::<512>(fibonacci(Setting::default())),
            (Axis::N, geometric(16 * K, 4, 4 * M)),
            [
                Series::of("LCE", LCE),
                Series::of("weighted ancestor", WEIGHTED_ANCESTOR),
                Series::of("marked ancestor", MARKED_ANCESTOR),
            ],
        ),
    ]
}
