//! Microbenchmarks: the sorter beside extsort, rank in a layer, and the search of the B-tree's nodes.

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};
use coverdex::FileStorage;
use coverdex::lab::{NodeSearchBench, RankBench, Workbench};
use extsort::{ExternalSorter, Sortable};

use super::our_index;
use crate::corpus::Corpus;
use crate::files;
use crate::session::Session;

const KEYS: u64 = 32 << 20;
const RUNS: usize = 5;
const PROBES: u64 = 200_000;

pub fn run(session: &Session, corpus: &Corpus) -> Result<()> {
    let mut rows = sorters(session)?;
    let index = our_index(session, corpus)?;
    let (ranks, nodes) =
        (RankBench::new(&index, PROBES)?, NodeSearchBench::new(&index, PROBES, 50)?);
    let probes: [(&str, &dyn Fn() -> coverdex::Result<usize>); 4] = [
        ("rank in a layer, one at a time", &|| ranks.run(1)),
        ("rank in a layer, 16 together", &|| ranks.run(16)),
        ("descent of the B-tree, one at a time", &|| nodes.run(1)),
        ("descent of the B-tree, 16 together", &|| nodes.run(16)),
    ];
    for (name, probe) in probes {
        rows.push((name.to_owned(), nanoseconds(|| Ok(probe()? as u64))?));
    }
    session.record(|results| results.micro = rows)
}

/// The time of each of the operations that `work` says it made, in its fastest run.
fn nanoseconds(work: impl Fn() -> Result<u64>) -> Result<f64> {
    (0..RUNS).try_fold(f64::MAX, |best, _| {
        let start = Instant::now();
        let operations = work()?;
        Ok(best.min(start.elapsed().as_nanos() as f64 / operations as f64))
    })
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Key(u64);

impl Sortable for Key {
    fn encode<W: Write>(&self, writer: &mut W) -> io::Result<()> {
        writer.write_all(&self.0.to_le_bytes())
    }

    fn decode<R: Read>(reader: &mut R) -> io::Result<Self> {
        let mut bytes = [0; 8];
        reader.read_exact(&mut bytes).map(|()| Self(u64::from_le_bytes(bytes)))
    }
}

/// Checks that keys come in order, and counts them.
#[derive(Default)]
struct Ascent {
    last: u64,
    in_order: u64,
}

impl Ascent {
    fn take(&mut self, key: u64) {
        self.in_order += u64::from(key >= std::mem::replace(&mut self.last, key));
    }

    fn finish(self, keys: u64) -> Result<u64> {
        ensure!(self.in_order == keys, "{} of {keys} keys came out in order", self.in_order);
        Ok(keys)
    }
}

/// Both sort random keys in an eighth of their size, through files in the same folder.
fn sorters(session: &Session) -> Result<Vec<(String, f64)>> {
    let (count, folder) =
        (session.options.cut.map_or(KEYS, |cut| cut.min(KEYS)), session.path("sort"));
    let keys = || {
        let mut rng = fastrand::Rng::with_seed(1);
        (0..count).map(move |_| rng.u64(..))
    };
    let mut rows = Vec::new();
    for threads in [1, usize::from(session.options.threads)] {
        files::empty_folder(&folder)?;
        let bench = Workbench::new(Arc::new(FileStorage::new()), &folder, 4096, count, threads)?;
        let ours = nanoseconds(|| {
            let mut ascent = Ascent::default();
            bench.sort_keys(keys(), |key| ascent.take(key))?;
            ascent.finish(count)
        })?;
        let theirs = nanoseconds(|| {
            let sorter = ExternalSorter::new().with_segment_size(count as usize / 8);
            let sorter = if threads > 1 { sorter.with_parallel_sort() } else { sorter };
            let mut ascent = Ascent::default();
            for key in sorter.with_sort_dir(folder.clone()).sort(keys().map(Key))? {
                ascent.take(key?.0);
            }
            ascent.finish(count)
        })?;
        let manner = if threads > 1 { "in parallel" } else { "on one thread" };
        rows.push((format!("external sort of u64 {manner}: coverdex"), ours));
        rows.push((format!("external sort of u64 {manner}: extsort"), theirs));
    }
    files::remove_folder(&folder)?;
    Ok(rows)
}
