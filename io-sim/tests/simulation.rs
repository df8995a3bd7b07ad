//! The simulated disk counts what real files cost, and the command does what it says.

use std::process::{Command, Output};
use std::sync::Arc;

use coverdex::{Builder, FileStorage, Input, IoStats, QueryOptions, Storage, Strategy, lab};
use datasets::Recipe;
use io_sim::SimulatedDisk;

const BLOCK: usize = 512;

/// The product's own counts for a build in 64 blocks, and for queries through a cache of as many.
fn workload(storage: Arc<dyn Storage>, folder: &std::path::Path) -> [IoStats; 2] {
    let text = Recipe::NearCopies { length: 20_000, spacing: 3000 }.bytes(200_000, 1);
    let builder = lab::exact_memory(Builder::new()).storage(storage.clone()).threads(1);
    let builder = builder.memory(64 * BLOCK as u64).block_size(BLOCK);
    let report = builder.build(Input::documents([text.clone()]), folder).unwrap();
    let index = lab::open_cached(folder, storage, 64).unwrap();
    let mut options = QueryOptions::default();
    for (start, len) in (0..190_000).step_by(4999).zip([2, 9, 40, 3000].into_iter().cycle()) {
        let pattern = &text[start..][..len];
        options.strategy = if start % 3 == 0 { Strategy::Jump } else { Strategy::Descend };
        let count = index.count_with(pattern, &options).unwrap();
        assert_eq!(index.locate(pattern).unwrap().map(Result::unwrap).count() as u64, count);
    }
    [report.io, index.io_stats()]
}

#[test]
fn the_simulated_disk_gives_the_counts_of_real_files() {
    let (disk, folder) = (SimulatedDisk::new(BLOCK, false), tempfile::tempdir().unwrap());
    // Checkpoints hold the index's path, so both runs use the same.
    let path = folder.path().join("index");
    for above in path.ancestors().skip(1).collect::<Vec<_>>().into_iter().rev().skip(1) {
        disk.create_folder(above).unwrap();
    }
    let simulated = workload(Arc::new(disk.clone()), &path);
    assert_eq!(simulated, workload(Arc::new(FileStorage::new()), &path));

    // The disk counts by itself, below the product. The input never passes through it.
    let [build, queries] = simulated;
    let input = build.structures.get("input").map_or(0, |input| input.blocks_read);
    // A build opens its index to check it and for the report, and leaves those reads uncounted.
    let counted = build.blocks_read - input + queries.blocks_read;
    let uncounted = disk.total().reads as u64 - counted;
    assert!(
        uncounted <= 2 * queries.phases[0].total.blocks_read,
        "{uncounted}, {:?}",
        queries.phases[0]
    );
    assert_eq!(disk.total().writes as u64, build.blocks_written + queries.blocks_written);
    assert!(build.blocks_written > 2000 && queries.blocks_read > 500);
}

fn io_sim(folder: &tempfile::TempDir, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_io-sim"));
    command.current_dir(folder).args(arguments.split(' ')).output().unwrap()
}

#[test]
fn a_seed_decides_the_whole_trace() {
    let folder = tempfile::tempdir().unwrap();
    let trace = |seed: u32| {
        let output =
            io_sim(&folder, &format!("run locate -n 50K -q 5 --seed {seed} --trace t.csv"));
        assert!(output.status.success(), "{output:?}");
        std::fs::read_to_string(folder.path().join("t.csv")).unwrap()
    };
    let first = trace(1);
    assert!(first.contains("\ningest,") && first.contains("\nquery,"));
    assert!(first == trace(1) && first != trace(2));
}

#[test]
fn a_sweep_of_a_file_gives_ratios_and_a_report() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a<b"), Recipe::Dna.bytes(30_000, 1)).unwrap();
    let output =
        io_sim(&folder, "sweep r 1,3 --measure count,scan --file a<b --format json --report out");
    let outcomes: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let points = outcomes[0]["points"].as_array().unwrap();
    assert_eq!(points.len(), 4);
    for point in points {
        let [blocks, bound, ratio] =
            ["blocks", "bound", "ratio"].map(|key| point[key].as_f64().unwrap());
        assert!(blocks > 0.0 && (blocks / bound - ratio).abs() < 1e-9);
    }
    let read = |name: &str| std::fs::read_to_string(folder.path().join("out").join(name)).unwrap();
    assert_eq!(read("report.html").matches("<svg").count(), 2);
    assert!(read("report.html").contains("text a&lt;b"));
    assert_eq!(read("results.csv").lines().count(), 5);
}

#[test]
fn impossible_parameters_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (arguments, complaint) in [
        ("run build -B 1000", "power of two"),
        ("run sort -M 4K", "the minimum is 32 blocks, 16K"),
        ("sweep block 512,768 --measure build", "B = 768"),
        ("run count -n 100 -q 101", "q = 101"),
        ("run locate -n 1000 -q 10 --occ 101", "occ = 101"),
        ("run build -n 1000 -r 99", "too large"),
        ("run build --file missing", "cannot read missing"),
        ("--only nothing", "choose from build-n"),
    ] {
        let output = io_sim(&folder, arguments);
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && errors.contains(complaint),
            "{arguments}: {errors}"
        );
    }
}
