//! Ceilings on the reads of ancestor queries, on structures that dwarf them.

use std::path::Path;
use std::sync::Arc;

use coverdex::lab::{AncestorProbe, AncestorTrie, Workbench};
use coverdex::{Builder, MemoryStorage, Sampling};
use datasets::Recipe;
use fastrand::Rng;

use crate::support::{build, cold_reads};

/// A ceiling shows something only on a structure that has this many times as many blocks.
const MARGIN: u64 = 100;
/// A trie of this many leaves stands for a text of about a gigabyte.
const LEAVES: u64 = 200_000;
/// At 4 KiB. The rest of a weighted ancestor's reads are leaves of the B-tree.
const CEILINGS: [(&str, u64); 2] = [("weighted", 4), ("marks", 3)];

/// The LCPs of a caterpillar, two that face each other, a complete tree and random strings.
fn tries() -> [Vec<u64>; 4] {
    let mut rng = Rng::with_seed(1);
    let mut words: Vec<u64> = (0..LEAVES).map(|_| rng.u64(..)).collect();
    words.sort_unstable();
    let shapes: [&dyn Fn(u64) -> u64; 4] = [
        &|leaf| leaf,
        &|leaf| (2 * leaf).min(2 * (LEAVES - leaf) + 1),
        &|leaf| 40 - u64::from(leaf.trailing_zeros()),
        &|leaf| (words[leaf as usize - 1] ^ words[leaf as usize]).leading_zeros().into(),
    ];
    shapes.map(|lcp| [0].into_iter().chain((1..LEAVES).map(lcp)).collect())
}

fn trie(lcps: &[u64]) -> AncestorTrie {
    let bench = Workbench::new(Arc::new(MemoryStorage::new()), Path::new(""), 4096, 64 << 20, 1);
    AncestorTrie::build(&bench.unwrap(), lcps).unwrap()
}

/// The structures of which some cold query reads more than its ceiling. All answers must be right.
fn broken_ceilings(trie: &AncestorTrie, lcps: &[u64]) -> Vec<&'static str> {
    let (mut rng, mut most) = (Rng::with_seed(2), [0; 2]);
    let blocks = || CEILINGS.map(|(name, _)| trie.io_stats().structures[name]);
    for _ in 0..100 {
        let leaf = rng.usize(1..lcps.len() - 1);
        let depth = rng.u64(1..=lcps[leaf] + 1);
        let before = blocks();
        trie.drop_cache();

        let around = trie.weighted(leaf as u64, depth).unwrap();
        let start = lcps[..=leaf].iter().rposition(|&lcp| lcp < depth).unwrap();
        let after = lcps[leaf + 1..].iter().take_while(|&&lcp| lcp >= depth).count();
        assert_eq!(around, start as u64..(leaf + 1 + after) as u64);
        let parent = leaf + usize::from(lcps[leaf + 1] > lcps[leaf]);
        assert_eq!(trie.marked(leaf as u64).unwrap(), Some(parent as u64));

        for ((most, after), before) in most.iter_mut().zip(blocks()).zip(before) {
            *most = (after.blocks_read - before.blocks_read).max(*most);
        }
    }
    for ((name, ceiling), blocks) in CEILINGS.into_iter().zip(blocks()) {
        assert!(blocks.blocks_written >= MARGIN * ceiling, "{name} is too small: {blocks:?}");
    }
    let broken = CEILINGS.into_iter().zip(most).filter(|&((_, ceiling), most)| most > ceiling);
    broken.map(|((name, _), _)| name).collect()
}

#[test]
fn ancestor_queries_keep_their_ceilings_on_every_shape_of_trie() {
    for (shape, lcps) in tries().iter().enumerate() {
        assert_eq!(broken_ceilings(&trie(lcps), lcps), [""; 0], "shape {shape}");
    }
}

#[test]
fn searches_by_plain_bisection_break_both_ceilings() {
    let caterpillar: Vec<u64> = (0..LEAVES).collect();
    let bisecting = trie(&caterpillar).without_fences();
    assert_eq!(broken_ceilings(&bisecting, &caterpillar), ["weighted", "marks"]);
}

/// The smallest blocks, the densest cover and the plain encoding give the most blocks for the least text.
#[test]
fn a_weighted_ancestor_in_an_index_keeps_a_ceiling_in_each_structure() {
    // Runs this long have LCPs of more than 2^16 bits, which lie outside the leaves.
    let text = Recipe::Runs { mean: 100_000 }.bytes(3_000_000, 5);
    let builder = Builder::new().block_size(512).sampling(Sampling::Fixed(0)).compress(false);
    let index = build(builder, &[text]);
    let (probe, sizes) = (AncestorProbe::new(&index), index.info().structures);
    let reads = |name, seed| cold_reads(&index, name, || _ = probe.weighted(seed).unwrap());
    // A long LCP takes a block of the leaves' minima too, which says where its list starts.
    let ceilings: [(&[&str], u64); 3] =
        [(&["weighted"], 6), (&["leaves"], 3), (&["long-lcps", "minima"], 9)];
    for (names, ceiling) in ceilings {
        let blocks = names.iter().map(|&name| sizes[name] / 512).sum::<u64>();
        assert!(blocks >= MARGIN * ceiling, "{names:?} have {blocks} blocks");
        let of_query = |seed| names.iter().map(|name| reads(name, seed).1).sum::<u64>();
        let most = (0..300).map(of_query).max().unwrap();
        assert!((1..=ceiling).contains(&most), "{most} blocks of {names:?}");
    }
    let in_all = ceilings.iter().map(|(_, ceiling)| ceiling).sum();
    assert!((0..300).all(|seed| reads("", seed).0 <= in_all));
}

#[test]
fn the_tries_and_their_ancestors_take_a_small_part_of_an_index() {
    for recipe in ["runs:9000", "near-copies:2000:500"] {
        let text = recipe.parse::<Recipe>().unwrap().bytes(1_200_000, 5);
        let sizes = build(Builder::new().sampling(Sampling::Fixed(1)), &[text]).info().structures;
        let bytes: u64 = ["weighted", "shifted", "marks"].map(|name| sizes[name]).iter().sum();
        assert!(bytes <= 8 * 4096 + 1_200_000 * 15 / 100, "{recipe}: {bytes}");
    }
}
