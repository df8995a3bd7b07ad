//! However the work is divided, the sections come out the same.

use super::Stage;
use super::plan::Plan;
use crate::build::Workspace;
use crate::cover::Cover;
use crate::storage::Folder;
use crate::structures::rows::Oracle;
use crate::text::Text;

struct Case {
    cover: Cover,
    text: Text,
    order: Oracle,
    block: usize,
    fast_locate: bool,
    compress: bool,
}

impl Case {
    fn new(r: u32, sigma: u32, len: usize, block: usize, fast_locate: bool) -> Self {
        let (cover, mut random) = (Cover::new(r), fastrand::Rng::with_seed(len as u64));
        let symbols = (0..len).map(|_| random.u32(..sigma)).collect();
        let (text, _) = Text::write_tokens_for_tests(&Folder::in_memory(block), &cover, &[symbols]);
        let order = Oracle::new(&cover, &text.all_codes(), text.shape().width, 777);
        Self { cover, text, order, block, fast_locate, compress: false }
    }

    /// The bytes of all sections, and the scratch blocks that were moved.
    fn build(&self, memory: usize, threads: usize, adjust: fn(&mut Plan)) -> (Vec<u8>, u64) {
        let workspace = Workspace::for_tests(self.block, memory, threads);
        let folder = Folder::in_memory(self.block);
        folder.set_compresses(self.compress);
        let mut stage =
            Stage::new(&workspace, &folder, &self.cover, &self.text, self.fast_locate).unwrap();
        adjust(&mut stage.plan);
        stage.run(&folder, &self.order).unwrap();
        let mut bytes = Vec::new();
        for name in ["layers", "layer-directory", "inverse", "positions"]
            .into_iter()
            .filter(|name| folder.has(name))
        {
            let section = folder.open_encoded(name, u32::MAX).unwrap();
            for block in 0..section.blocks() {
                bytes.extend_from_slice(&section.block(block).unwrap());
            }
        }
        let stats = workspace.scratch.device().stats();
        (bytes, stats.blocks_read + stats.blocks_written)
    }
}

#[test]
fn the_bytes_depend_on_neither_budget_nor_threads() {
    let cases = [
        Case::new(0, 3, 20_000, 512, true),
        Case::new(3, 255, 60_000, 512, false),
        Case::new(1, 255, 90_000, 4096, true),
        Case::new(5, 70_000, 30_000, 1024, false),
        Case { compress: true, ..Case::new(2, 5, 90_000, 512, true) },
        Case { compress: true, ..Case::new(1, 255, 40_000, 8192, false) },
    ];
    for case in cases {
        let (expected, _) = case.build(1 << 26, 1, |_| ());
        for (blocks, threads) in [(12, 1), (32, 2), (100, 3), (2000, 7)] {
            assert!(case.build(blocks * case.block, threads, |_| ()).0 == expected);
        }
        let crowded = |plan: &mut Plan| {
            (plan.dealers, plan.chunk_threads, plan.merge_threads) = (3, 3, 4);
            (plan.wide_numbers, plan.batch_rows, plan.bucket_bits) = (true, 100, 3);
            plan.use_vectors = false;
        };
        assert!(case.build(64 * case.block, 4, crowded).0 == expected);
    }
}

#[test]
fn scratch_traffic_grows_like_sorting() {
    let per_symbol = |len: usize| {
        let (_, blocks) = Case::new(3, 15, len, 512, false).build(64 * 512, 1, |_| ());
        blocks as f64 * 512.0 / len as f64
    };
    // One round, and then two.
    let (small, large) = (per_symbol(50_000), per_symbol(800_000));
    assert!(small < 10.0 && large < 20.0, "{small} and {large} bytes per symbol");
}
