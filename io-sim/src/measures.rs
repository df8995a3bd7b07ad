//! The operations that can be measured, each with the paper's bound for it.

use anyhow::{Result, ensure};
use coverdex::lab::{self, AncestorProbe, FullArray};
use coverdex::{Index, QueryOptions, Sampling, Strategy, Symbols};
use fastrand::Rng;

use crate::bounds::{Parameters, Variant, WORD_BYTES};
use crate::rig::Built;
use crate::{Cost, Rig, Setting};

const MIN_QUERY_MEMORY: u64 = 1 << 20;

/// An operation and its bound.
#[derive(Clone, Copy)]
pub struct Measure {
    /// Its name on the command line.
    pub name: &'static str,
    /// What it does, in a line.
    pub about: &'static str,
    /// Whether its blocks are the mean of several queries.
    pub is_query: bool,
    pub(crate) run: fn(&mut Rig, &Setting) -> Result<Reading>,
    bound: Option<fn(&Parameters) -> f64>,
}

/// What an operation cost, and the letters that only running it reveals.
#[derive(Default)]
pub(crate) struct Reading {
    cost: Cost,
    r: u32,
    occ: f64,
}

/// A measurement beside its bound.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    /// The blocks moved.
    pub cost: Cost,
    /// The bound in blocks, where the paper gives one.
    pub bound: Option<f64>,
}

/// Declares each measure, and the list of them all.
macro_rules! measures {
    ($($constant:ident $name:literal $about:literal $is_query:literal, $run:expr, $bound:expr;)*) => {
        $(
            #[doc = $about]
            pub const $constant: Measure =
                Measure { name: $name, about: $about, is_query: $is_query, run: $run, bound: $bound };
        )*
        /// Every measure.
        pub const ALL: &[Measure] = &[$($constant),*];
    };
}

measures! {
    BUILD "build" "Build the index, from storing the text to publishing" false,
        |rig, setting| build(rig, setting, false), Some(Parameters::construction);
    BUILD_FAST "build-fast" "Build it with stored positions (--locate fast)" false,
        |rig, setting| build(rig, setting, true), Some(Parameters::construction);
    SIZE "size" "Read the whole index once: its size, text included" false, size, None;
    COUNT "count" "Count a pattern, by the strategy that the index picks" true,
        |rig, setting| count(rig, setting, Strategy::Auto), Some(Parameters::query);
    DESCEND "descend" "Count by one descent for each shift" true,
        |rig, setting| count(rig, setting, Strategy::Descend), Some(Parameters::query);
    JUMP "jump" "Count by suffix jumps" true,
        |rig, setting| count(rig, setting, Strategy::Jump), Some(Parameters::query);
    LOCATE "locate" "List all hits, unsorted, from stored positions" true,
        |rig, setting| locate(rig, setting, true, |_, _| Ok(())), Some(Parameters::query);
    LOCATE_COMPACT "locate-compact" "List all hits, unsorted, in the default layout; M is 1M or more" true,
        |rig, setting| locate(rig, setting, false, |_, _| Ok(())), Some(Parameters::query);
    REPORT "report" "What listing from stored positions reads beyond the count" true,
        report, Some(Parameters::reporting);
    LCE "lce" "Longest common extension of two places that share q symbols, if any do" true,
        lce, Some(Parameters::lce);
    WEIGHTED_ANCESTOR "weighted-ancestor" "One weighted-level-ancestor query" true,
        |rig, setting| ancestor(rig, setting, AncestorProbe::weighted),
        Some(Parameters::weighted_ancestor);
    MARKED_ANCESTOR "marked-ancestor" "One marked-ancestor query" true,
        |rig, setting| ancestor(rig, setting, AncestorProbe::marked),
        Some(Parameters::marked_ancestor);
    SORT "sort" "Baseline: sort n words from disk to disk" false, sort, Some(Parameters::sort);
    ARRAY_BUILD "array-build" "Baseline: build the full suffix array" false,
        |rig, setting| Ok(Reading { cost: rig.array(setting)?.cost, ..Reading::default() }),
        Some(Parameters::sort);
    ARRAY_COUNT "array-count" "Baseline: count by binary search of the full array" true,
        |rig, setting| array_query(rig, setting, FullArray::count), None;
    ARRAY_LOCATE "array-locate" "Baseline: list all hits from the full array" true,
        |rig, setting| array_query(rig, setting, |array, pattern| Ok(array.locate(pattern)?.len() as u64)),
        None;
    SCAN "scan" "Baseline: count by a scan of the packed text" true,
        |rig, setting| array_query(rig, &Setting { queries: 1, ..setting.clone() }, FullArray::scan),
        Some(Parameters::scan);
}

impl Measure {
    /// Runs it.
    pub fn observe(&self, rig: &mut Rig, setting: &Setting) -> Result<Observation> {
        setting.validate()?;
        let Reading { cost, r, occ } = (self.run)(rig, setting)?;
        let parameters = Parameters {
            n: setting.symbols as f64,
            sigma: rig.sample(setting).sigma as f64,
            r: r.into(),
            block: setting.block as f64 / WORD_BYTES,
            memory: setting.memory as f64 / WORD_BYTES,
            q: setting.pattern as f64,
            occ,
            variant: match setting.sampling {
                Sampling::FastestBuild => Variant::FastestBuild,
                Sampling::FastestQuery => Variant::FastestQuery,
                _ => Variant::General,
            },
        };
        Ok(Observation { cost, bound: self.bound.map(|bound| bound(&parameters)) })
    }

    /// The same without its bound, for a plot in which the bound is not the point.
    pub const fn alone(self) -> Self {
        Self { bound: None, ..self }
    }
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
    let (before, mut hits) = (disk.total(), 0);
    for query in measured {
        if !setting.warm {
            index.drop_cache();
        }
        disk.park();
        hits += ask(query)?;
    }
    let asked = measured.len() as f64;
    Ok(Reading {
        cost: (disk.total() - before) / asked,
        r: index.cover(),
        occ: hits as f64 / asked,
    })
}

fn build(rig: &mut Rig, setting: &Setting, fast: bool) -> Result<Reading> {
    let built = rig.index(setting, fast)?;
    Ok(Reading { cost: built.cost, r: built.index.cover(), occ: 0.0 })
}

fn size(rig: &mut Rig, setting: &Setting) -> Result<Reading> {
    let reads = rig.index(setting, false)?.index.info().bytes.div_ceil(setting.block) as f64;
    Ok(Reading { cost: Cost { reads, ..Cost::default() }, ..Reading::default() })
}

/// Every pattern is a part of the text, so a query that finds nothing has gone wrong.
fn found(hits: u64) -> Result<u64> {
    ensure!(hits > 0, "a pattern that was taken from the text was not found");
    Ok(hits)
}

fn count(rig: &mut Rig, setting: &Setting, strategy: Strategy) -> Result<Reading> {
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

fn unsorted(limit: Option<u64>) -> QueryOptions {
    let mut options = QueryOptions::default();
    (options.sorted, options.limit) = (false, limit);
    options
}

/// Lists each pattern's hits, and shows `visit` where each starts.
pub(crate) fn locate(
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
    let (built, mut options) = (rig.index(setting, fast)?, unsorted(None));
    options.strategy = strategy;
    // Stored positions stream through, so a budget raised to the product's least saves no read.
    options.memory = Some(setting.memory.max(if fast { MIN_QUERY_MEMORY } else { 0 }));
    mean(&built, setting, &rig.sample(setting).patterns(setting), |pattern| {
        let mut hits = built.index.locate_with(pattern, &options)?;
        found(hits.try_fold(0, |seen, hit| visit(&built.index, hit?.start).map(|()| seen + 1))?)
    })
}

fn report(rig: &mut Rig, setting: &Setting) -> Result<Reading> {
    let (built, patterns) = (rig.index(setting, true)?, rig.sample(setting).patterns(setting));
    // Only by descents do a count and a listing make the same search.
    let search = count_in(&built, &patterns, setting, Strategy::Descend)?;
    let all = locate_by(rig, setting, (true, Strategy::Descend), |_, _| Ok(()))?;
    Ok(Reading { cost: all.cost - search.cost, ..all })
}

fn lce(rig: &mut Rig, setting: &Setting) -> Result<Reading> {
    let (built, sample) = (rig.index(setting, false)?, rig.sample(setting));
    built.disk.enter_phase("choosing");
    let (mut rng, mut pairs) = (Rng::with_seed(!setting.seed), Vec::new());
    for start in sample.starts(setting) {
        let pattern = sample.part(start, setting.pattern);
        let hits = built.index.locate_with(&pattern, &unsorted(Some(2)))?;
        let twin = hits.collect::<Result<Vec<_>, _>>()?.into_iter().find(|hit| hit.start != start);
        pairs.push((start, twin.map_or_else(|| rng.u64(..setting.symbols), |hit| hit.start)));
    }
    mean(&built, setting, &pairs, |&(a, b)| Ok(built.index.lce((0, a), (0, b)).map(|_| 0)?))
}

fn ancestor(
    rig: &mut Rig,
    setting: &Setting,
    ask: fn(&AncestorProbe, u64) -> coverdex::Result<u64>,
) -> Result<Reading> {
    let built = rig.index(setting, false)?;
    let (probe, mut rng) = (AncestorProbe::new(&built.index), Rng::with_seed(setting.seed));
    let seeds: Vec<u64> = (0..2 * setting.queries).map(|_| rng.u64(..)).collect();
    mean(&built, setting, &seeds, |&seed| Ok(ask(&probe, seed).map(|_| 0)?))
}

fn sort(rig: &mut Rig, setting: &Setting) -> Result<Reading> {
    let ((bench, disk), mut rng) = (rig.workbench(setting)?, Rng::with_seed(setting.seed));
    let words = bench.store((0..setting.symbols).map(|_| rng.u32(..)))?;
    disk.enter_phase("sort");
    let before = disk.total();
    bench.sort(words)?;
    Ok(Reading { cost: disk.total() - before, ..Reading::default() })
}

fn array_query(
    rig: &mut Rig,
    setting: &Setting,
    ask: fn(&FullArray, &Symbols) -> coverdex::Result<u64>,
) -> Result<Reading> {
    let (built, patterns) = (rig.array(setting)?, rig.sample(setting).patterns(setting));
    mean(&built, setting, &patterns, |pattern| found(ask(&built.index, pattern)?))
}
