//! The tree against the sorted sample, with blocks small enough to make it tall.

use std::ops::Range;

use fastrand::Rng;

use super::*;
use crate::build::{self, Workspace};
use crate::structures::rows::Oracle;
use crate::text::{Packed, Text};

struct Case {
    cover: Cover,
    folder: Folder,
    text: Text,
    codes: Vec<u32>,
    oracle: Oracle,
    tree: Tree,
}

impl Case {
    fn new(
        tokens: Vec<u32>,
        r: u32,
        (block, compress): (usize, bool),
        piece_len: usize,
        threads: usize,
    ) -> Self {
        let (cover, folder) = (Cover::new(r), Folder::in_memory(block));
        let (text, _) = Text::write_tokens_for_tests(&folder, &cover, &[tokens]);
        let codes = text.all_codes();
        let oracle = Oracle::new(&cover, &codes, text.shape().width, piece_len);
        folder.set_compresses(compress);
        let workspace = Workspace::for_tests(block, 32 * block * threads, threads);
        build::tree::write(&workspace, &folder, &cover, &text, &oracle).unwrap();
        let tree = Tree::open(&folder, &cover, text.shape()).unwrap();
        Self { cover, folder, text, codes, oracle, tree }
    }

    fn random(rng: &mut Rng) -> Self {
        let sigma = [1, 2, 3, 4, 20, 256, 70_000, u32::MAX][rng.usize(..8)];
        let len = [rng.usize(..300), rng.usize(..5000), rng.usize(..20_000)][rng.usize(..3)];
        let len = if sigma == 1 { len / 5 } else { len };
        let unit = [1 + len / 2, 1 + len / 7, rng.usize(1..40)][rng.usize(..3)];
        let mut tokens: Vec<u32> = (0..unit).map(|_| rng.u32(..sigma)).collect();
        tokens = tokens.into_iter().cycle().take(len).collect();
        for _ in 0..if unit < 40 { len / 300 } else { len.min(rng.usize(..4)) } {
            tokens[rng.usize(..len)] = rng.u32(..sigma);
        }
        Self::new(
            tokens,
            rng.u32(..3),
            (512 << rng.u32(..2), rng.bool()),
            rng.usize(1..2000),
            rng.usize(1..3),
        )
    }

    /// A piece of the text, perhaps with one code changed.
    fn pattern(&self, rng: &mut Rng) -> Vec<u32> {
        let (start, longest) = (rng.usize(..self.codes.len()), 1 << rng.u32(1..15));
        let padded = self.codes[start..].iter().copied().chain([0; 3]);
        let mut codes: Vec<u32> = padded.take(rng.usize(1..longest)).collect();
        if rng.bool() {
            let at = rng.usize(..codes.len());
            codes[at] ^= 1 << rng.u32(..self.text.shape().width);
        }
        codes
    }

    fn rows_of(&self, pattern: &[u32]) -> Range<u64> {
        let order = |sample| {
            let suffix = &self.codes[self.cover.position(sample).0 as usize..];
            suffix.iter().chain(std::iter::repeat(&0)).take(pattern.len()).cmp(pattern)
        };
        let start = self.oracle.rows.partition_point(|row| order(row.sample).is_lt());
        start as u64..self.oracle.rows.partition_point(|row| order(row.sample).is_le()) as u64
    }

    fn shared_bits(&self, rank: u64, key: &Key) -> u64 {
        let at = self.cover.position(self.oracle.rows[rank as usize].sample);
        key.common_bits(&self.text, at, 0).unwrap()
    }
}

#[test]
fn searches_find_the_rows_that_start_with_a_key() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..60 {
        let case = Case::random(&mut rng);
        case.tree.check(&case.text).unwrap();
        for _ in 0..60 {
            let codes = case.pattern(&mut rng);
            let pattern = Packed::new(case.text.shape().width, codes.iter().copied());
            let shifts = 0..codes.len().min(3);
            let keys: Vec<_> = shifts.map(|shift| Key::new(&pattern, shift..codes.len())).collect();
            for (shift, found) in case.tree.search(&case.text, &keys).unwrap().iter().enumerate() {
                let expected = case.rows_of(&codes[shift..]);
                if expected.is_empty() {
                    assert!(!found.verified || found.ranks.is_empty());
                } else {
                    assert_eq!(found.ranks, expected);
                }
            }
        }
    }
}

#[test]
fn a_blind_search_picks_a_row_that_shares_the_most() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..30 {
        let case = Case::random(&mut rng);
        for _ in 0..20 {
            let pattern = Packed::new(case.text.shape().width, case.pattern(&mut rng));
            let key = Key::new(&pattern, 0..pattern.len());
            let best = |ranks: Range<u64>| ranks.map(|rank| case.shared_bits(rank, &key)).max();
            let leaf = case.tree.leaf(rng.u64(..case.tree.leaves())).unwrap();
            let choice = leaf.blind_search(leaf.follow_guide(&key), &key).unwrap().start;
            assert_eq!(Some(case.shared_bits(choice, &key)), best(leaf.ranks()));
        }
    }
}

#[test]
fn leaves_give_back_samples_lcps_and_range_ends() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..40 {
        let Case { tree, oracle: Oracle { rows, .. }, .. } = Case::random(&mut rng);
        for (rank, row) in (0..).map(Rank).zip(&rows) {
            assert_eq!(tree.sample(rank).unwrap(), row.sample);
        }
        for _ in 0..100 {
            let a = rng.usize(..rows.len());
            let b = rows.len().min(a + 1 + rng.usize(..1 << (a % 14))) - 1;
            let Some(least) = rows[a + 1..=b].iter().map(|row| row.lcp_bits).min() else {
                continue;
            };
            assert_eq!(tree.min_lcp_bits(Rank(b as u64), Rank(a as u64)).unwrap(), least);

            let (from, depth) = (Rank(a as u64), least + 1);
            let leaf = tree.leaf(tree.leaf_of(from)).unwrap();
            let parts =
                |rank: &u64| rows.get(*rank as usize).is_none_or(|row| row.lcp_bits < depth);
            let start = (leaf.ranks().start..=from.0).rfind(parts);
            assert_eq!(leaf.range_start(from, depth).unwrap(), start.map(Rank));
            let end = (from.0 + 1..=leaf.ranks().end).find(parts);
            assert_eq!(leaf.range_end(from, depth).unwrap(), end.map(Rank));
        }
    }
}

#[test]
fn minima_span_many_groups() {
    let mut rng = Rng::with_seed(4);
    let case = Case::new((0..220_000).map(|_| rng.u32(..3)).collect(), 0, (512, true), 9000, 2);
    assert!(case.tree.layout.groups() > 8 && case.tree.layout.levels.len() > 2);
    case.tree.check(&case.text).unwrap();
    let mut lcps = Vec::new();
    let keep = |leaf: LeafSummary| {
        lcps.push(leaf.lcp_bits);
        Ok(())
    };
    case.tree.scan_leaves(keep).unwrap();
    for _ in 0..3000 {
        let a = rng.usize(..lcps.len() - 1);
        let b = rng.usize(a + 1..lcps.len());
        let least = lcps[a + 1..b].iter().copied().min().unwrap_or(u64::MAX);
        assert_eq!(case.tree.minima.between(a as u64, b as u64).unwrap(), least);
    }
}

#[test]
fn no_byte_depends_on_how_the_order_is_cut() {
    let mut rng = Rng::with_seed(5);
    let unit: Vec<u32> = (0..3000).map(|_| rng.u32(..)).collect();
    for kind in [(512, false), (512, true)] {
        let whole = Case::new(unit.repeat(2), 0, kind, 1 << 20, 1);
        assert!(whole.tree.long.blocks() > 0);
        let leaf = whole.tree.layout.leaf_rows;
        for piece_len in [1, 7, leaf - 1, leaf, leaf + 1, 2 * leaf, 5 * leaf + 3] {
            let cut = Case::new(unit.repeat(2), 0, kind, piece_len, 3);
            assert_eq!(cut.folder.contents(), whole.folder.contents());
        }
    }
}
