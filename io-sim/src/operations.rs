//! Runs each operation on a rig, and reads its cost off the disk.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use coverdex::lab::{self, AncestorProbe, AncestorTrie, FullArray};
use coverdex::{Index, QueryOptions, Sampling, Strategy, Symbols};
use fastrand::Rng;

use crate::rig::Built;
use crate::{Cost, Rig, Setting};

const MIN_QUERY_MEMORY: u64 = 1 << 20;

/// What an operation cost, and the letters that only running it reveals.
#[derive(Default)]
pub struct Reading {
    pub cost: Cost,
    /// For a query, the same by structure.
    pub structures: BTreeMap<String, Cost>,
    pub r: u32,
    pub occ: f64,
}

/// An index whose cache can be emptied.
trait Cached {
    fn drop_cache(&self);
    fn cover(&self) -> u32;
}

impl Cached for Index {
    fn drop_cache(&self) {
        lab::drop_cache(self);
    }

    fn cover(&self) -> u32 {
        self.info().segments[0].cover
    }
}

/// A trie, and the `r` that gave its size.
impl Cached for (AncestorTrie, u32) {
    fn drop_cache(&self) {
        self.0.drop_cache();
    }

    fn cover(&self) -> u32 {
        self.1
    }
}

impl Cached for FullArray {
    fn drop_cache(&self) {
        FullArray::drop_cache(self);
    }

    fn cover(&self) -> u32 {
        0
    }
}

/// The mean over the later half of `queries`; the earlier half warms the cache, if it is to be
/// warm. `ask` gives the number of hits that it reported.
fn mean<Query>(
    built: &Built<impl Cached>,
    setting: &Setting,
    queries: &[Query],
    mut ask: impl FnMut(&Query) -> Result<u64>,
) -> Result<Reading> {
    let Built { index, disk, .. } = built;
    let (warming, measured) = queries.split_at(queries.len() / 2);
    index.drop_cache();
    if setting.warm {
        disk.enter_phase("warming");
        warming.iter().try_for_each(|query| ask(query).map(drop))?;
    }
    disk.enter_phase("query");
    let by_structure = || -> BTreeMap<String, Cost> {
        let of_queries = disk.breakdown().into_iter().filter(|&(phase, ..)| phase == "query");
        of_queries.map(|(_, structure, cost)| (structure, cost)).collect()
    };
    let (before, earlier, mut hits) = (disk.total(), by_structure(), 0);
    for query in measured {
        if !setting.warm {
            index.drop_cache();
        }
        disk.park();
        hits += ask(query)?;
    }
    let asked = measured.len() as f64;
    let mut structures = by_structure();
    for (structure, cost) in &mut structures {
        *cost = (*cost - earlier.get(structure).copied().unwrap_or_default()) / asked;
    }
    Ok(Reading {
        cost: (disk.total() - before) / asked,
        structures,
        r: index.cover(),
        occ: hits as f64 / asked,
    })
}

pub fn build(rig: &mut Rig, setting: &Setting, fast: bool) -> Result<Reading> {
    let built = rig.index(setting, fast)?;
    Ok(Reading { cost: built.cost, r: built.index.cover(), ..Reading::default() })
}

pub fn size(rig: &mut Rig, setting: &Setting) -> Result<Reading> {
    let reads = rig.index(setting, false)?.index.info().bytes.div_ceil(setting.block) as f64;
    Ok(Reading { cost: Cost { reads, ..Cost::default() }, ..Reading::default() })
}

/// Every pattern is a part of the text, so a query that finds nothing has gone wrong.
fn found(hits: u64) -> Result<u64> {
    ensure!(hits > 0, "a pattern that was taken from the text was not found");
    Ok(hits)
}

pub fn count(rig: &mut Rig, setting: &Setting, strategy: Strategy) -> Result<Reading> {
    count_in(
        &*rig.index(setting, false)?,
        &rig.sample(setting).patterns(setting),
        setting,
        strategy,
    )
}

fn count_in(
    built: &Built<Index>,
    patterns: &[Symbols],
    setting: &Setting,
    strategy: Strategy,
) -> Result<Reading> {
    let mut options = QueryOptions::default();
    options.strategy = strategy;
    mean(built, setting, patterns, |pattern| {
        found(built.index.count_with(pattern, &options)?).map(|_| 0)
    })
}

/// Lists each pattern's hits, and shows `visit` where each starts.
pub fn locate(
    rig: &mut Rig,
    setting: &Setting,
    fast: bool,
    visit: fn(&Index, u64) -> Result<()>,
) -> Result<Reading> {
    locate_by(rig, setting, (fast, Strategy::Auto), visit)
}

fn locate_by(
    rig: &mut Rig,
    setting: &Setting,
    (fast, strategy): (bool, Strategy),
    visit: fn(&Index, u64) -> Result<()>,
) -> Result<Reading> {
    let (built, mut options) = (rig.index(setting, fast)?, QueryOptions::default());
    (options.strategy, options.sorted) = (strategy, false);
    // Stored positions stream through, so a budget raised to the product's least saves no read.
    options.memory = Some(setting.memory.max(if fast { MIN_QUERY_MEMORY } else { 0 }));
    mean(&built, setting, &rig.sample(setting).patterns(setting), |pattern| {
        let mut hits = built.index.locate_with(pattern, &options)?;
        found(hits.try_fold(0, |seen, hit| visit(&built.index, hit?.start).map(|()| seen + 1))?)
    })
}

pub fn report(rig: &mut Rig, setting: &Setting) -> Result<Reading> {
    let (built, patterns) = (rig.index(setting, true)?, rig.sample(setting).patterns(setting));
    // Only by descents do a count and a listing make the same search.
    let search = count_in(&built, &patterns, setting, Strategy::Descend)?;
    let all = locate_by(rig, setting, (true, Strategy::Descend), |_, _| Ok(()))?;
    Ok(Reading { cost: all.cost - search.cost, ..all })
}

pub fn lce(rig: &mut Rig, setting: &Setting) -> Result<Reading> {
    let (built, sample) = (rig.index(setting, false)?, rig.sample(setting));
    let mut rng = Rng::with_seed(!setting.seed);
    let with_twin = |start| (start, sample.twin(start, setting.pattern, &mut rng));
    let pairs: Vec<_> = sample.starts(setting).into_iter().map(with_twin).collect();
    mean(&built, setting, &pairs, |&(a, b)| Ok(built.index.lce((0, a), (0, b)).map(|_| 0)?))
}

pub fn weighted_ancestor(rig: &mut Rig, setting: &Setting) -> Result<Reading> {
    let built = rig.index(setting, false)?;
    let (probe, mut rng) = (AncestorProbe::new(&built.index), Rng::with_seed(setting.seed));
    let seeds: Vec<u64> = (0..2 * setting.queries).map(|_| rng.u64(..)).collect();
    mean(&built, setting, &seeds, |&seed| Ok(probe.weighted(seed).map(|_| 0)?))
}

/// The marks of an index this small fill a few blocks, which any method reads cheaply. So this
/// takes the worst case of the lemma: a path as long as there are samples, with every node marked.
pub fn marked_ancestor(rig: &mut Rig, setting: &Setting) -> Result<Reading> {
    let Sampling::Fixed(r) = setting.sampling else {
        anyhow::bail!("a marked ancestor is measured without an index; give r as a number");
    };
    let leaves = (setting.symbols / (2 * u64::from(r) + 2)).max(2);
    let ((bench, disk), mut rng) = (rig.workbench(setting)?, Rng::with_seed(setting.seed));
    disk.enter_phase("build");
    let trie = AncestorTrie::build(&bench, &(0..leaves).collect::<Vec<_>>())?;
    let built = Built { index: (trie, r), cost: disk.total(), disk };
    let asked: Vec<u64> = (0..2 * setting.queries).map(|_| rng.u64(..leaves)).collect();
    mean(&built, setting, &asked, |&leaf| Ok(built.index.0.marked(leaf).map(|_| 0)?))
}

pub fn sort(rig: &mut Rig, setting: &Setting) -> Result<Reading> {
    let ((bench, disk), mut rng) = (rig.workbench(setting)?, Rng::with_seed(setting.seed));
    let words = bench.store((0..setting.symbols).map(|_| rng.u32(..)))?;
    disk.enter_phase("sort");
    let before = disk.total();
    bench.sort(words)?;
    Ok(Reading { cost: disk.total() - before, ..Reading::default() })
}

pub fn array_query(
    rig: &mut Rig,
    setting: &Setting,
    ask: fn(&FullArray, &Symbols) -> coverdex::Result<u64>,
) -> Result<Reading> {
    let (built, patterns) = (rig.array(setting)?, rig.sample(setting).patterns(setting));
    mean(&built, setting, &patterns, |pattern| found(ask(&built.index, pattern)?))
}
