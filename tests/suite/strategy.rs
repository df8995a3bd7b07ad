//! What `auto` reads beside the better of `descend` and `jump`, over a grid of texts and lengths.

use coverdex::{Builder, QueryOptions, Strategy};
use datasets::Recipe;
use fastrand::Rng;

use crate::support::{build, cold_reads};

/// The aim, for each pattern. On repetitive texts it is held for the sum and for most patterns.
const AIM: f64 = 1.2;
/// The share of a repetitive text's patterns that may miss the aim, and by how much at the worst.
const MAX_MISSES: f64 = 0.15;
const WORST: f64 = 2.0;

/// Texts by recipe, length and block size. In these, no long passage has many copies.
const VARIED: [(&str, usize, usize); 3] =
    [("random:4", 400_000, 512), ("dna", 400_000, 4096), ("random:200", 600_000, 4096)];
const REPETITIVE: [(&str, usize, usize); 10] = [
    ("fibonacci", 400_000, 512),
    ("fibonacci", 1_000_000, 512),
    ("runs:3000", 600_000, 512),
    ("periodic:7", 400_000, 512),
    ("periodic:1000", 400_000, 512),
    ("near-copies:30:100000", 400_000, 512),
    ("near-copies:30:100000", 400_000, 4096),
    ("near-copies:2000:500", 400_000, 512),
    ("near-copies:2000:20000", 1_000_000, 4096),
    ("near-copies:50001:1M", 1_000_000, 512),
];

/// The cold reads of one pattern. Those of `auto` leave out the screen and the shortcuts, which it
/// asks before it chooses: on a tiny count, their few blocks alone can be a fifth.
struct Reads {
    descend: u64,
    jump: u64,
    auto: u64,
}

/// Four patterns of each power of two up to half the text, of which two have a symbol changed.
fn measure((recipe, len, block_size): (&str, usize, usize)) -> Vec<Reads> {
    let text = recipe.parse::<Recipe>().unwrap().bytes(len, 6);
    let index = build(Builder::new().block_size(block_size), std::slice::from_ref(&text));
    let filter_reads = || {
        let structures = index.io_stats().structures;
        let filters = ["screen", "shortcuts"].into_iter().filter_map(|name| structures.get(name));
        filters.map(|blocks| blocks.blocks_read).sum::<u64>()
    };
    let mut rng = Rng::with_seed(1);
    let measure = |(number, least): (usize, usize)| {
        let len = rng.usize(least..2 * least);
        let mut pattern = text[rng.usize(..text.len() - len)..][..len].to_vec();
        if number % 2 == 1 {
            let changed = &mut pattern[rng.usize(..len)];
            *changed = *text.iter().find(|&symbol| symbol != changed).unwrap();
        }
        let mut counts = Vec::new();
        let reads = |strategy| {
            let (mut options, before) = (QueryOptions::default(), filter_reads());
            options.strategy = strategy;
            let count = || counts.push(index.count_with(&pattern, &options).unwrap());
            cold_reads(&index, "", count).0 - (filter_reads() - before)
        };
        let [descend, jump, auto] = [Strategy::Descend, Strategy::Jump, Strategy::Auto].map(reads);
        assert_eq!(counts, [counts[0]; 3], "{recipe}, length {len}");
        Reads { descend, jump, auto }
    };
    let lengths = (0..=(len / 4).ilog2()).flat_map(|magnitude| [1 << magnitude; 4]);
    lengths.enumerate().map(measure).collect()
}

/// How some way of choosing compares with the better strategy for each pattern.
#[derive(Debug)]
struct Score {
    sum: f64,
    misses: f64,
    worst: f64,
}

impl Score {
    fn of(patterns: &[Reads], chosen: fn(&Reads) -> u64) -> Self {
        let best = |reads: &Reads| reads.descend.min(reads.jump).max(1);
        let sum = |of: &dyn Fn(&Reads) -> u64| patterns.iter().map(of).sum::<u64>() as f64;
        let ratios = patterns.iter().map(|reads| chosen(reads) as f64 / best(reads) as f64);
        Self {
            sum: sum(&chosen) / sum(&best),
            misses: ratios.clone().filter(|&ratio| ratio > AIM).count() as f64
                / patterns.len() as f64,
            worst: ratios.fold(0.0, f64::max),
        }
    }

    fn passes(&self) -> bool {
        self.sum <= AIM && self.misses <= MAX_MISSES && self.worst <= WORST
    }
}

#[test]
fn without_long_repeats_auto_keeps_up_on_every_pattern() {
    for text in VARIED {
        let score = Score::of(&measure(text), |reads| reads.auto);
        assert!(score.worst <= AIM, "{text:?}: {score:?}");
    }
}

#[test]
fn on_repetitive_texts_auto_keeps_up_and_no_fixed_choice_does() {
    let grid = REPETITIVE.map(measure);
    let scores = |chosen| grid.each_ref().map(|patterns| Score::of(patterns, chosen));
    let auto = scores(|reads| reads.auto);
    let table = REPETITIVE.iter().zip(&auto).map(|row| format!("{row:.2?}\n")).collect::<String>();
    println!("{table}");
    assert!(auto.iter().all(Score::passes));
    assert!(!scores(|reads| reads.descend).iter().all(Score::passes));
    assert!(!scores(|reads| reads.jump).iter().all(Score::passes));
}
