//! The layers against sorting every position by its suffix.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::{Layers, Selector};
use crate::build::{self, Workspace};
use crate::cover::Cover;
use crate::ids::{Position, Rank};
use crate::storage::Folder;
use crate::structures::inverse::Inverse;
use crate::structures::rows::Oracle;
use crate::structures::tree::Tree;
use crate::text::{Packed, Text};

struct Case {
    cover: Cover,
    folder: Folder,
    text: Text,
    codes: Vec<u32>,
    order: Oracle,
}

impl Case {
    /// Phrases over `sigma` symbols that repeat, so that long ranges survive the layers.
    fn new(
        random: &mut Rng,
        r: u32,
        sigma: u32,
        len: usize,
        block: usize,
        [fast, compress]: [bool; 2],
    ) -> Self {
        let mut symbols = Vec::new();
        while symbols.len() < len {
            let from = random.usize(..=symbols.len());
            symbols.extend_from_within(from..symbols.len().min(from + random.usize(..30)));
            symbols.extend((0..random.usize(..9)).map(|_| random.u32(..sigma)));
        }
        symbols.truncate(len);
        let (cover, folder) = (Cover::new(r), Folder::in_memory(block));
        let (text, _) = Text::write_tokens_for_tests(&folder, &cover, &[symbols]);
        let codes = text.all_codes();
        let order = Oracle::new(&cover, &codes, text.shape().width, 500);
        folder.set_compresses(compress);
        let workspace = Workspace::for_tests(block, 1 << 20, 2);
        build::layers::write(&workspace, &folder, &cover, &text, &order, fast).unwrap();
        Self { cover, folder, text, codes, order }
    }

    fn open(&self, folder: &Folder) -> Layers {
        Layers::open(folder, &self.cover, self.text.shape()).unwrap()
    }

    fn tree(&self) -> Tree {
        let Self { folder, cover, text, order, .. } = self;
        let workspace = Workspace::for_tests(folder.block_size(), 1 << 20, 1);
        build::tree::write(&workspace, folder, cover, text, order).unwrap();
        Tree::open(folder, cover, text.shape()).unwrap()
    }

    /// The positions of each layer, in suffix order.
    fn layers(&self) -> Vec<Vec<usize>> {
        let mut layers = vec![Vec::new(); self.cover.max_gap()];
        for at in 0..self.codes.len() {
            let next = self.cover.position(self.cover.next_sample(Position(at as u64)));
            layers[next.0 as usize - at].push(at);
        }
        layers.iter_mut().for_each(|rows| rows.sort_by_key(|&at| &self.codes[at..]));
        layers
    }

    fn check_walk(&self, random: &mut Rng, layers: &Layers, expected: &[Vec<usize>]) {
        let from = random.usize(..expected.len());
        let rows = &expected[from];
        let end = if random.bool() { rows.len() } else { random.usize(..=rows.len()) };
        let start = if random.bool() { 0 } else { random.usize(..=end) };
        let at = random.choice(&rows[start..end]).copied().unwrap_or(0);
        let prefix = &self.codes[at - random.usize(..expected.len() - from).min(at)..at];
        let pattern = Packed::new(self.text.shape().width, prefix.iter().copied());
        let mut walks = [layers.start(from, start as u64..end as u64, prefix.len())];
        layers.extend(&mut walks, |_| &pattern).unwrap();

        let [walk] = walks;
        let layer = from + prefix.len();
        let sample_of = |at: usize| self.cover.next_sample(Position(at as u64));
        let wanted: Vec<usize> = (rows[start..end].iter().copied())
            .filter(|&at| self.codes[..at].ends_with(prefix))
            .filter(|&at| sample_of(at) == sample_of(at - prefix.len()))
            .map(|at| at - prefix.len())
            .collect();
        assert_eq!(walk.len(), wanted.len() as u64);
        if wanted.is_empty() {
            return;
        }
        assert_eq!(expected[layer][walk.rows().start as usize..walk.rows().end as usize], wanted);
        let samples: Vec<u64> = wanted.iter().map(|&at| sample_of(at).0).collect();
        if let Some(stored) = layers.stored_samples() {
            let mut read = Vec::new();
            stored.read(layer, walk.rows(), &mut read).unwrap();
            assert_eq!(read, samples);
        }
        let step = random.usize(1..40);
        let mut ranks: Vec<u64> = walk.rows().step_by(step).collect();
        let trail = layers.trail(&walk, &pattern).unwrap();
        Selector::new(1 << 20).walk_back(layers, &trail, &mut ranks).unwrap();
        let found = ranks.iter().map(|&rank| self.order.rows[rank as usize].sample.0);
        assert_eq!(BTreeSet::from_iter(found), samples.into_iter().step_by(step).collect());
    }
}

#[test]
fn ranges_extend_and_walk_back_as_the_sorted_positions_say() {
    let mut random = Rng::with_seed(3);
    let sigmas = [1, 2, 5, 16, 100, 255, 256, 50_000, u32::MAX];
    for round in 0..54 {
        let len = [0, 1, 40, 3000, 30_000][round % 5];
        let (r, sigma, block) = (round as u32 % 8, sigmas[round % 9], 512 << random.usize(..5));
        // Sorting the suffixes of one repeated symbol is slow.
        let len = if sigma == 1 { len.min(3000) } else { len };
        let case = Case::new(&mut random, r, sigma, len, block, [round % 4 < 2, round % 2 == 0]);
        let (layers, expected) = (case.open(&case.folder), case.layers());
        for (layer, rows) in expected.iter().enumerate() {
            assert_eq!(layers.len(layer), rows.len() as u64);
        }
        (0..40).for_each(|_| case.check_walk(&mut random, &layers, &expected));
        let inverse = Inverse::open(&case.folder, &case.cover, case.text.shape()).unwrap();
        for (rank, row) in (0..).zip(&case.order.rows) {
            if !case.folder.compresses()
                || inverse.next_kept(&case.cover, row.sample) == Some(row.sample)
            {
                assert_eq!(inverse.rank(row.sample).unwrap(), Rank(rank));
            }
        }
        inverse.check(&case.tree()).unwrap();
        layers.check(&case.cover, &case.text, &inverse).unwrap();
    }
}

#[test]
fn a_step_reads_only_the_blocks_that_it_announces() {
    let mut random = Rng::with_seed(4);
    let cases = [false, true]
        .map(|compress| Case::new(&mut random, 2, 200, 40_000, 512, [false, compress]));
    for case in cases.iter().cycle().take(200) {
        let folder = case.folder.cold();
        let (layers, reads) = (case.open(&folder), || folder.device().stats().blocks_read);
        let (at, end) = (random.usize(..30_000), random.u64(..=layers.len(0)));
        let pattern = Packed::new(8, case.codes[at..at + 10].iter().copied());
        let mut walk = layers.start(0, random.u64(..=end)..end, 10);
        while !walk.is_done() {
            let before = reads();
            layers.blocks(&walk, &pattern).for_each(|(section, block)| drop(section.block(block)));
            let announced = reads();
            layers.step(&mut walk, &pattern).unwrap();
            assert!(announced - before <= 2 && reads() == announced);
        }
    }
}

#[test]
fn the_checks_notice_the_layers_and_ranks_of_another_text() {
    let [ours, theirs] =
        [5, 6].map(|seed| Case::new(&mut Rng::with_seed(seed), 1, 9, 999, 512, [true; 2]));
    let layers = theirs.open(&theirs.folder);
    let inverse = Inverse::open(&ours.folder, &ours.cover, ours.text.shape()).unwrap();
    let error = layers.check(&ours.cover, &ours.text, &inverse).unwrap_err();
    assert_eq!(error.kind(), crate::ErrorKind::Corrupt);
    assert_eq!(inverse.check(&theirs.tree()).unwrap_err().kind(), crate::ErrorKind::Corrupt);
}
