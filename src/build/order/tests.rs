use datasets::Recipe;

use super::*;
use crate::storage::Folder;
use crate::structures::rows::{Oracle, Row};
use crate::{Error, ErrorKind};

fn rows(order: &Order) -> Vec<Row> {
    let mut rows = Vec::new();
    for (piece, ranks) in order.pieces().into_iter().enumerate() {
        assert_eq!(ranks.start, rows.len() as u64);
        let mut collect = |batch: &[Row]| {
            rows.extend_from_slice(batch);
            Ok(())
        };
        order.scan(piece, &mut collect).unwrap();
    }
    rows
}

const ONE_BATCH: Batching =
    Batching { run_bytes: u64::MAX, step_bytes: u64::MAX, checkpoints: false };

/// Stops the sort at a checkpoint, when it has let `passes` go by.
struct Stopper {
    work: Workspace,
    passes: usize,
    saved: Option<SavedOrder>,
}

impl OrderSupervisor for Stopper {
    fn begin(&self, _: OrderPhase, _: Option<u64>) -> Result<Workspace> {
        Ok(self.work.clone())
    }

    fn checkpoint(&mut self, order: &Order) -> Result<()> {
        self.saved = serde_json::from_str(&serde_json::to_string(&order.save()).unwrap()).unwrap();
        self.passes = self.passes.checked_sub(1).ok_or(Error::new(ErrorKind::Interrupted, ""))?;
        Ok(())
    }
}

fn sorted<W: Word>(work: &Workspace, task: SortTask) -> Order {
    let mut stopper = Stopper { work: work.clone(), passes: usize::MAX, saved: None };
    Order::sort_with::<W>(task, None, &mut stopper).unwrap()
}

fn assert_sorts<W: Word>(work: &Workspace, cover: &Cover, text: &Text, case: &str) -> Order {
    let order = sorted::<W>(work, SortTask { cover, text, batching: ONE_BATCH });
    let expected = Oracle::new(cover, &text.all_codes(), text.shape().width, 1).rows;
    let found = rows(&order);
    assert_eq!(found.len(), expected.len(), "{case}");
    for (rank, (found, expected)) in found.iter().zip(&expected).enumerate() {
        assert_eq!(found, expected, "rank {rank} of {case}");
    }
    order
}

fn stored(cover: &Cover, documents: &[Vec<u8>]) -> Text {
    Text::write_for_tests(&Folder::in_memory(512), cover, documents).0
}

#[test]
fn agrees_with_brute_force_on_every_kind_of_text() {
    for seed in 0..240 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let recipe = match seed % 6 {
            0 => format!("random:{}", 1 << rng.u32(..9)),
            1 => format!("random:{}", rng.u32(1..=256)),
            2 => "fibonacci".to_owned(),
            3 => format!("runs:{}", rng.u32(2..500)),
            4 => format!("periodic:{}", rng.u32(1..200)),
            _ => format!("near-copies:{}:{}", rng.u32(10..900), rng.u32(20..2000)),
        };
        let len = rng.usize(..[40, 2000, 6000, 6000][seed as usize / 6 % 4]);
        let document = recipe.parse::<Recipe>().unwrap().bytes(len, seed);
        let cover = Cover::new(rng.u32(..8) >> rng.u32(..3));
        let text = stored(&cover, &vec![document; rng.usize(1..4)]);
        let work = Workspace::for_tests(512, 8 << rng.u32(10..16), rng.usize(1..4));
        let case = format!("seed {seed}, {recipe}");
        if rng.bool() {
            assert_sorts::<u32>(&work, &cover, &text, &case);
        } else {
            assert_sorts::<u64>(&work, &cover, &text, &case);
        }
    }
}

#[test]
fn agrees_with_brute_force_on_wide_tokens() {
    for (seed, width) in [9, 16, 17, 31, 32].into_iter().enumerate() {
        let mut rng = fastrand::Rng::with_seed(seed as u64);
        let unit: Vec<u32> = (0..300).map(|_| rng.u32(..) >> (32 - width)).collect();
        let tokens = (0..5000).map(|at| unit[if rng.u32(..200) == 0 { 0 } else { at % 300 }]);
        let cover = Cover::new(seed as u32);
        let text =
            Text::write_tokens_for_tests(&Folder::in_memory(512), &cover, &[tokens.collect()]).0;
        assert_sorts::<u32>(&Workspace::for_tests(512, 16 << 10, 1), &cover, &text, "tokens");
    }
}

/// Bytes of which long passages come back far away, a little changed.
fn scattered_copies(len: usize, unit: usize, spacing: u32) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(7);
    let unit: Vec<u8> = (0..unit).map(|_| rng.u8(..200) >> rng.u32(..8)).collect();
    let copies = unit.into_iter().cycle().take(len);
    copies.map(|byte| if rng.u32(..spacing) == 0 { rng.u8(..) } else { byte }).collect()
}

#[test]
fn parts_and_threads_join_without_a_seam_and_survive_a_checkpoint() {
    let cover = Cover::new(1);
    let mut document = scattered_copies(1_200_000, 100_003, 300);
    document.extend(b"ab".repeat(500));
    let text = stored(&cover, &[document]);
    for (memory, threads) in [(5 << 19, 2), (64 << 20, 3)] {
        let work = Workspace::for_tests(512, memory, threads);
        let order = assert_sorts::<u32>(&work, &cover, &text, "many parts");
        assert!(order.pieces().len() > 1);
        let saved = serde_json::to_string(&order.save().unwrap()).unwrap();
        let saved = serde_json::from_str(&saved).unwrap();
        let restored = Order::restore(&work, &cover, text.shape(), &saved).unwrap();
        assert!(rows(&restored) == rows(&order));
    }
}

#[test]
fn a_sort_that_is_stopped_after_every_batch_still_ends_right() {
    let cover = Cover::new(1);
    // The first text has few strings unresolved, and the second nearly all.
    for (unit, spacing) in [(20_011, 40), (200_016, 2000)] {
        let text = stored(&cover, &[scattered_copies(400_000, unit, spacing)]);
        let work = Workspace::for_tests(512, 640 << 10, 2);
        let batching = Batching { run_bytes: 700_000, step_bytes: 600_000, checkpoints: true };
        let (task, mut earlier) = (SortTask { cover: &cover, text: &text, batching }, None);
        let mut stops = 0;
        let order = loop {
            let mut stopper = Stopper { work: work.clone(), passes: stops % 2, saved: None };
            match Order::sort_with::<u32>(task, earlier, &mut stopper) {
                Ok(order) => break order,
                Err(error) => assert_eq!(error.kind(), ErrorKind::Interrupted, "{error}"),
            }
            let saved = stopper.saved.unwrap();
            earlier = Some(Order::restore(&work, &cover, text.shape(), &saved).unwrap());
            stops += 1;
        };
        assert!(stops >= 3, "{stops} stops");
        assert!(rows(&order) == Oracle::new(&cover, &text.all_codes(), 8, 1).rows);
    }
}

#[test]
fn runs_stay_within_their_disk_when_they_are_larger_than_expected() {
    // Each string has one twin close by, and none further off, so runs hold them whole.
    let mut rng = fastrand::Rng::with_seed(3);
    let cover = Cover::new(1);
    let twins = |_| {
        let piece: Vec<u8> = (0..50 * cover.period()).map(|_| rng.u8(..200)).collect();
        [&piece[..], &piece[..piece.len() - 1], b"."].concat()
    };
    let text = stored(&cover, &[(0..200).flat_map(twins).collect()]);
    let run_file = |run_bytes| {
        let work = Workspace::for_tests(512, 640 << 10, 1);
        let layout = StringLayout::new(&cover, text.shape());
        let batching = Batching { run_bytes, ..ONE_BATCH };
        let (mut order, checkpoint) = (Order::new(&work.scratch, &layout, 0), &mut |_: &_| Ok(()));
        let naming = Naming { work: &work, layout: &layout, text: &text, batching, checkpoint };
        naming.sort::<u32>(&mut order).unwrap();
        let rows_file: u64 =
            order.parts.iter().flat_map(Part::streams).map(Stream::footprint).sum();
        (work.scratch.device().stats().peak_disk_bytes - rows_file, rows(&order).len())
    };
    let ((unlimited, all_rows), (limited, rows)) = (run_file(u64::MAX), run_file(1_500_000));
    assert!(unlimited > 3_000_000 && limited <= 1_500_000, "{unlimited}, {limited}");
    assert_eq!(rows, all_rows);
}

#[test]
fn many_distant_pairs_are_compared_in_a_few_passes() {
    let (cover, folder) = (Cover::new(0), Folder::in_memory(4096));
    let (len, unit) = (1_000_000, 1001);
    let bytes = scattered_copies(len, unit, 200);
    let text = Text::write_for_tests(&folder, &cover, &[&bytes]).0;
    assert_eq!(text.shape().width, 8);
    let work = Workspace::for_tests(512, 16 << 10, 1);
    let (mut rng, mut expected) = (fastrand::Rng::with_seed(1), Vec::new());
    let mut questions = compare::Questions::new(&work);
    for number in 1..=8000 {
        let a = rng.usize(..len / 3);
        let b = a + unit * rng.usize(1..len / 2 / unit);
        questions.ask(8 * a as u64, 8 * b as u64).unwrap();
        let common = (0..).find(|at| bytes[a + at] != bytes[b + at]).unwrap();
        let bits = (bytes[a + common] ^ bytes[b + common]).leading_zeros();
        expected.push([number, 8 * (a + common) as u64 + u64::from(bits)]);
    }
    let before = folder.device().stats().blocks_read;
    let mut answers =
        questions.answer(&work, &StringLayout::new(&cover, text.shape()), &text).unwrap();
    assert!(std::iter::from_fn(|| answers.next().unwrap()).eq(expected));
    // Comparing each pair in place would take about a read for each.
    let reads = folder.device().stats().blocks_read - before;
    assert!(reads < 3000, "{reads} reads");
}
