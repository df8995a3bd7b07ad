//! The options of a search for repeats, and the passes that carry it out.

use std::cmp::Reverse;
use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::corpus::Corpus;
use super::distribute::{Bucket, Distributor, HashRange, KeyFilter};
use super::marks::MarkSorter;
use super::minimizers::Scheme;
use super::passages::Ranking;
use super::piece::Window;
use super::plan::{Means, Plan};
use super::settle::{Rule, Settler};
use super::spans::Repeats;
use crate::index::Index;
use crate::lock::{into_inner, lock};
use crate::machine::{default_memory, default_threads};
use crate::progress::{Listener, Progress, Reporter};
use crate::sort::{Sorter, parallel};
use crate::storage::{Scratch, ScratchPlan, Spool, catch_out_of_memory};
use crate::{Error, Result, build};

/// The parts of a typical run's time at which the scan of a pass ends, and the last pass does.
const SCAN_SHARE: f64 = 0.55;
const PASSES_SHARE: f64 = 0.9;

/// Finds the spans of an index that are covered by a *window* of `min_len` symbols that occurs
/// at another place too. It is exact, and no window crosses from one document into the next.
///
/// Its scratch files go to the index's [`OpenOptions::tmp`](crate::OpenOptions::tmp), and count in
/// its [`Index::io_stats`]. They take about five times the text at a `min_len` of 100, or less in
/// several passes if the [disk](Self::disk) is short.
///
/// ```
/// use coverdex::{Builder, Index, Input, RepeatFinder};
///
/// # let folder = tempfile::tempdir()?;
/// let documents = ["all rights reserved: a", "b, all rights reserved"];
/// Builder::new().build(Input::documents(documents), folder.path())?;
/// let index = Index::open(folder.path())?;
///
/// let mut repeats = RepeatFinder::new(10).keep_first(true).find(&index)?;
/// let repeat = repeats.next().unwrap()?;
/// assert_eq!((repeat.document, repeat.start..repeat.end), (1, 3..22));
/// assert!(repeats.next().is_none());
/// assert_eq!(repeats.summary().passages[0].count, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct RepeatFinder {
    min_len: u64,
    keep_first: bool,
    against: Option<Index>,
    part: (u32, u32),
    memory: Option<u64>,
    threads: Option<usize>,
    disk: Option<u64>,
    listener: Option<Listener>,
    cancel: Option<Arc<AtomicBool>>,
    /// For tests: all of the budget is working memory.
    pub(crate) exact: bool,
}

impl RepeatFinder {
    /// The shortest window.
    pub const MIN_LEN: u64 = 8;

    /// A search for windows of `min_len` symbols, with the default of every option.
    pub fn new(min_len: u64) -> Self {
        Self {
            min_len,
            keep_first: false,
            against: None,
            part: (0, 1),
            memory: None,
            threads: None,
            disk: None,
            listener: None,
            cancel: None,
            exact: false,
        }
    }

    /// Leaves out each window's first occurrence.
    pub fn keep_first(self, keep_first: bool) -> Self {
        Self { keep_first, ..self }
    }

    /// Takes the windows that occur in `other`, such as a test set, in place of those that recur.
    pub fn against(self, other: &Index) -> Self {
        Self { against: Some(other.clone()), ..self }
    }

    /// Takes part `number`, counted from zero, of `of` parts of the work, for as many machines.
    /// Each scans the whole text. The union of their spans is the whole result.
    pub fn part(self, number: u32, of: u32) -> Self {
        Self { part: (number, of), ..self }
    }

    /// The most resident memory of the process, besides the open indexes' caches. The default is
    /// half of the machine's or container's.
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// The most threads to work on. The default is one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The most bytes of scratch files. The default is what is free.
    pub fn disk(self, bytes: u64) -> Self {
        Self { disk: Some(bytes), ..self }
    }

    /// Has `listener` told of the progress, as [`Builder::progress`](crate::Builder::progress) does.
    pub fn progress(self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), ..self }
    }

    /// Stops the work, with [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted), soon after
    /// `flag` is set.
    pub fn cancel(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// Does the search. The spans then come from a scratch file, as they are asked for.
    pub fn find(&self, index: &Index) -> Result<Repeats> {
        catch_out_of_memory(|| self.search(index))
    }

    fn search(&self, index: &Index) -> Result<Repeats> {
        self.check(index)?;
        let other = self.against.as_ref().map(|other| Corpus::new(other, 0)).transpose()?;
        let own = Corpus::new(index, other.as_ref().map_or(0, |other| other.positions().end))?;
        let reporter = self.reporter();
        if self.min_len > index.segments().symbol_count() {
            return Ok(Repeats::new(own, self.min_len, None, Vec::new(), reporter));
        }
        let len = usize::try_from(self.min_len).unwrap_or(usize::MAX);
        let unit =
            self.against.iter().chain([index]).map(|it| it.kind().bytes()).fold(1, usize::max);
        let scheme = Scheme::first(Window { len, unit });
        let plan = self.plan(index, scheme, own.positions().end)?;
        let scratch = index.scratch(plan.scratch);
        let search = Search {
            finder: self,
            scheme,
            plan,
            own: &own,
            other: other.as_ref(),
            spool: scratch.spool("pieces"),
            marks: Mutex::new(Sorter::new(&scratch, "marks", plan.marks_memory, 1, 1)),
            ranking: Mutex::default(),
            reporter: &reporter,
        };
        for pass in 0..plan.passes {
            let overall = |share: f64| PASSES_SHARE * (pass as f64 + share) / plan.passes as f64;
            reporter.begin("scan", (overall(0.0), overall(SCAN_SHARE)))?;
            let buckets = search.distribute(HashRange { number: pass, of: plan.passes })?;
            reporter.begin("compare", (overall(SCAN_SHARE), overall(1.0)))?;
            search.settle(buckets)?;
        }
        reporter.begin("spans", (PASSES_SHARE, 1.0))?;
        let passages = into_inner(search.ranking).passages(&own, self.min_len)?;
        let marks = into_inner(search.marks).finish()?;
        Ok(Repeats::new(own, self.min_len, Some(marks), passages, reporter))
    }

    pub(crate) fn reporter(&self) -> Arc<Reporter> {
        Arc::new(Reporter::new(self.listener.clone(), self.cancel.clone()))
    }

    pub(crate) fn is_against(&self) -> bool {
        self.against.is_some()
    }

    fn check(&self, index: &Index) -> Result<()> {
        let (Self { min_len, part: (number, of), .. }, least) = (self, Self::MIN_LEN);
        if *min_len < least {
            let error = Error::argument(format!("a window of {min_len} symbols is too short"));
            return Err(error.advise(format_args!("the minimum for --min-len is {least}")));
        }
        if number >= of {
            return Err(Error::argument(format!("there is no part {number} of {of}")));
        }
        if self.threads == Some(0) {
            return Err(Error::argument("threads must be at least 1"));
        }
        let Some(other) = &self.against else { return Ok(()) };
        if self.keep_first {
            let error = Error::argument("against another index, no window is a first occurrence");
            return Err(error.advise("leave out --keep-first"));
        }
        let (own, others) = (index.segments().text_kind(), other.segments().text_kind());
        let are_tokens = own.kind.bytes() > 1 && others.kind.bytes() > 1;
        // Bare ids of any width are taken to be of the other index's tokenizer.
        let is_bare = own.tokenizer.is_none() || others.tokenizer.is_none();
        if own != others && !(are_tokens && (is_bare || own.tokenizer == others.tokenizer)) {
            let message = format!("it holds {others}, but {} holds {own}", index.path().display());
            return Err(Error::argument(message).at(other.path()).advise("build both alike"));
        }
        Ok(())
    }

    fn plan(&self, index: &Index, scheme: Scheme, positions: u64) -> Result<Plan> {
        let block_size = index.manifest().block_size;
        let (budget, threads) = (
            self.memory.unwrap_or_else(default_memory),
            self.threads.unwrap_or_else(default_threads),
        );
        let process = build::plan::Plan::new(budget, threads, block_size, self.exact)?;
        let empty = ScratchPlan { page_size: block_size, resident_bytes: 0, spare_bytes: 0 };
        let free = free_space(&index.scratch(empty))?;
        Plan::new(&Means {
            scheme,
            windows: positions.div_ceil(self.part.1.into()),
            memory: process.memory,
            threads: process.threads,
            block_size,
            disk: self.disk.into_iter().chain(free).min().unwrap_or(u64::MAX),
        })
    }
}

/// The room for scratch files, if that is known. It is an error if their folder is missing.
fn free_space(scratch: &Scratch) -> Result<Option<u64>> {
    let (storage, folder) = (scratch.device().storage(), scratch.folder());
    storage.list(folder).map_err(|cause| Error::io(folder, "keep scratch files there", cause))?;
    Ok(storage.free_space(folder).map(|free| free.bytes))
}

impl fmt::Debug for RepeatFinder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RepeatFinder")
            .field("min_len", &self.min_len)
            .field("keep_first", &self.keep_first)
            .field("against", &self.against)
            .finish_non_exhaustive()
    }
}

/// What the passes of one search share.
struct Search<'a> {
    finder: &'a RepeatFinder,
    scheme: Scheme,
    plan: Plan,
    own: &'a Corpus,
    other: Option<&'a Corpus>,
    spool: Spool,
    marks: MarkSorter,
    ranking: Mutex<Ranking>,
    reporter: &'a Reporter,
}

impl Search<'_> {
    fn distribute(&self, pass: HashRange) -> Result<Vec<Bucket>> {
        // Half of a thread's memory is for its streams, a quarter for its chunk, and an eighth
        // for its share of the filter.
        let (Plan { thread_memory, threads, .. }, (number, of)) = (self.plan, self.finder.part);
        let most = (thread_memory / 2 / self.spool.scratch().stream_cost()).max(2);
        let mut distributor = Distributor {
            plan: &self.plan,
            scheme: self.scheme,
            spool: &self.spool,
            ranges: [HashRange { number: number.into(), of: of.into() }, pass],
            buckets: (0..self.plan.buckets.min(most)).map(|_| Bucket::default()).collect(),
            written: AtomicU64::new(0),
        };
        let advance = self.counting_up_to(self.own.positions().end);
        if let Some(other) = self.other {
            let wanted = usize::try_from(other.positions().end).unwrap_or(usize::MAX);
            let filter = KeyFilter::new(wanted.min(threads * thread_memory / 8));
            let note = |key| {
                filter.insert(key);
                true
            };
            distributor.scan(other, &note, &advance)?;
            distributor.scan(self.own, &|key| filter.may_hold(key), &advance)?;
        } else {
            distributor.scan(self.own, &|_| true, &advance)?;
        }
        Ok(distributor.buckets)
    }

    fn settle(&self, mut buckets: Vec<Bucket>) -> Result<()> {
        // The largest go first, so that the threads end together.
        buckets.sort_by_key(|bucket| Reverse(bucket.bytes()));
        let advance = self.counting_up_to(buckets.iter().map(Bucket::bytes).sum());
        let rule = match self.other {
            Some(other) => Rule::Against { own_start: other.positions().end },
            None if self.finder.keep_first => Rule::KeepFirst,
            None => Rule::All,
        };
        let (check, memory) = (|| advance(0), self.plan.thread_memory);
        let settler =
            || Settler::new((rule, self.scheme.window), memory, &self.spool, &self.marks, &check);
        let settle = |settler: &mut Settler, bucket: Bucket| {
            let bytes = bucket.bytes();
            settler.settle(bucket, self.scheme)?;
            lock(&self.ranking).absorb(&mut settler.ranking);
            advance(bytes)
        };
        parallel(self.plan.threads, buckets, settler, settle).map(drop)
    }

    /// Reports the progress of a phase from the amounts that its threads have done.
    fn counting_up_to(&self, total: u64) -> impl Fn(u64) -> Result<()> + Sync {
        let done = AtomicU64::new(0);
        move |more| {
            self.reporter
                .advance((done.fetch_add(more, Relaxed) + more) as f64 / total.max(1) as f64)
        }
    }
}
