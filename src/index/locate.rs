//! Locating over all segments, as a stream of hits.

use std::fmt;
use std::iter::FusedIterator;

use fastrand::Rng;

use super::near::NearHits;
use super::{Hit, Index, Pattern, QueryOptions, Strand};
use crate::Result;
use crate::query::{CheckedPattern, Place, Places, Request, Settings};
use crate::storage::catch_out_of_memory;

/// The hits of [`Index::locate`]. It borrows nothing, and ends after the first error.
///
/// ```
/// # use coverdex::{Builder, Index, Input, QueryOptions};
/// # let folder = tempfile::tempdir().unwrap();
/// # let (text, path) = (folder.path().join("text"), folder.path().join("index"));
/// # std::fs::write(&text, "ab".repeat(500)).unwrap();
/// # Builder::new().build(Input::paths([text]), &path)?;
/// let mut options = QueryOptions::default();
/// options.limit = Some(3);
/// let hits = Index::open(path)?.locate_with("ba", &options)?; // in "abab...ab"
/// assert_eq!(std::thread::spawn(|| hits.count()).join().unwrap(), 3);
/// # Ok::<(), coverdex::Error>(())
/// ```
pub struct Hits {
    index: Index,
    /// One for each spelling that is searched for, until it has no more hits.
    streams: Vec<Stream>,
    /// Gives the hits in place of the streams, until it has no more.
    selection: Option<Box<Selection>>,
    /// The number of hits that are still wanted.
    limit: u64,
}

/// Hits that are not simply all occurrences of the pattern.
pub(super) enum Selection {
    Near(NearHits),
    Sample(Sample),
}

/// The hits of a sample, by document and then by start.
pub(super) enum Sample {
    Drawn(std::vec::IntoIter<Hit>),
    /// Selection sampling (Knuth's Algorithm S): it keeps `wanted` of the `left` hits to come.
    Passing {
        hits: Hits,
        wanted: u64,
        left: u64,
        random: Rng,
    },
}

/// The hits of one spelling of a pattern, segment by segment.
struct Stream {
    pattern: CheckedPattern<'static>,
    strand: Strand,
    settings: Settings,
    /// Its limit is what is left of the caller's.
    request: Request,
    next_segment: usize,
    places: Option<Places>,
    batch: Vec<Place>,
    taken: usize,
    first_document: u64,
}

impl Index {
    /// Every occurrence of `pattern`, by document and then by start. Overlapping occurrences
    /// count, and none crosses from one document into the next.
    ///
    /// Hits are listed when they are asked for, within the index's memory budget. If there are too
    /// many to sort in it, they pass through the temporary folder.
    ///
    /// ```
    /// # use coverdex::{Builder, Index, Input};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let (text, path) = (folder.path().join("text"), folder.path().join("index"));
    /// # std::fs::write(&text, "TATATAT").unwrap();
    /// # Builder::new().build(Input::paths([text]), &path)?;
    /// let index = Index::open(path)?; // of TATATAT
    /// let starts = index.locate("TAT")?.map(|hit| Ok(hit?.start));
    /// assert_eq!(starts.collect::<coverdex::Result<Vec<_>>>()?, [0, 2, 4]);
    /// # Ok::<(), coverdex::Error>(())
    /// ```
    pub fn locate<'a>(&self, pattern: impl Into<Pattern<'a>>) -> Result<Hits> {
        self.locate_with(pattern, &QueryOptions::default())
    }

    /// [`Self::locate`] with a limit, without sorting, on both strands, or with another strategy,
    /// budget or deadline.
    pub fn locate_with<'a>(
        &self,
        pattern: impl Into<Pattern<'a>>,
        options: &QueryOptions,
    ) -> Result<Hits> {
        self.locate_pattern(pattern.into(), options)
    }

    pub(super) fn selected(&self, selection: Selection) -> Hits {
        let selection = Some(Box::new(selection));
        Hits { index: self.clone(), streams: Vec::new(), selection, limit: u64::MAX }
    }

    fn locate_pattern(&self, pattern: Pattern, options: &QueryOptions) -> Result<Hits> {
        if let Some(size) = options.sample {
            return Ok(self.selected(Selection::Sample(self.sample(pattern, size, options)?)));
        } else if options.is_near() {
            return Ok(self.selected(Selection::Near(self.near_hits(pattern, options)?)));
        }
        let spellings: Vec<_> = self.strands(pattern, options)?.collect();
        let mut settings = self.settings(options)?;
        settings.memory /= spellings.len();
        let request = Request { limit: options.limit.unwrap_or(u64::MAX), sorted: options.sorted };
        let stream = |(strand, pattern): (Strand, CheckedPattern)| Stream {
            pattern: pattern.into_owned(),
            strand,
            settings: settings.clone(),
            request,
            next_segment: 0,
            places: None,
            batch: Vec::new(),
            taken: 0,
            first_document: 0,
        };
        let streams = spellings.into_iter().map(stream).collect();
        Ok(Hits { index: self.clone(), streams, selection: None, limit: request.limit })
    }
}

impl Sample {
    fn next(&mut self) -> Result<Option<Hit>> {
        match self {
            Self::Drawn(hits) => Ok(hits.next()),
            Self::Passing { hits, wanted, left, random } => {
                while *wanted > 0 && *left > 0 {
                    let (hit, is_kept) = (hits.next().transpose()?, random.u64(..*left) < *wanted);
                    *left -= 1;
                    if is_kept {
                        *wanted -= 1;
                        return Ok(hit);
                    }
                }
                Ok(None)
            }
        }
    }
}

impl Stream {
    /// The next hit, which stays the next until `taken` is raised.
    #[inline]
    fn peek(&mut self, index: &Index) -> Result<Option<Hit>> {
        if self.taken == self.batch.len() && !catch_out_of_memory(|| self.refill(index))? {
            return Ok(None);
        }
        let (document, start) = self.batch[self.taken];
        let (document, end) = (self.first_document + document, start + self.pattern.len());
        Ok(Some(Hit { document, start, end, strand: self.strand, mismatches: 0 }))
    }

    /// Returns whether there is another batch.
    fn refill(&mut self, index: &Index) -> Result<bool> {
        self.taken = 0;
        self.batch.clear();
        while self.request.limit > 0 {
            if let Some(places) = &mut self.places
                && places.next_batch(&mut self.batch)?
            {
                self.request.limit -= self.batch.len() as u64;
                return Ok(true);
            }
            if self.next_segment == index.segments().len() {
                break;
            }
            self.places.take().into_iter().for_each(Places::make_room);
            let searcher = index.searcher(self.next_segment, &self.settings)?;
            self.next_segment += 1;
            if let Some(matches) = searcher.find(&self.pattern)? {
                let scratch = |plan| index.scratch(plan);
                self.places = Some(searcher.places(matches, self.request, scratch)?);
                self.first_document = searcher.first_document();
            }
        }
        self.places = None;
        Ok(false)
    }
}

impl Hits {
    /// Takes the least of the streams' next hits. If each stream is in order then so is the result.
    #[inline]
    fn take_least(&mut self) -> Result<Option<Hit>> {
        match self.selection.as_deref_mut() {
            Some(Selection::Near(hits)) => return hits.next(),
            Some(Selection::Sample(hits)) => return hits.next(),
            None => {}
        }
        let (mut least, mut number) = (None::<(Hit, usize)>, 0);
        while let Some(stream) = self.streams.get_mut(number) {
            let Some(hit) = stream.peek(&self.index)? else {
                self.streams.remove(number);
                continue;
            };
            if least.is_none_or(|(least, _)| hit < least) {
                least = Some((hit, number));
            }
            number += 1;
        }
        let Some((hit, number)) = least else { return Ok(None) };
        self.streams[number].taken += 1;
        Ok(Some(hit))
    }
}

impl Iterator for Hits {
    type Item = Result<Hit>;

    #[inline]
    fn next(&mut self) -> Option<Result<Hit>> {
        let hit = if self.limit > 0 { self.take_least().transpose() } else { None };
        match hit {
            Some(Ok(_)) => self.limit -= 1,
            _ => (self.streams, self.selection) = (Vec::new(), None),
        }
        hit
    }
}

impl FusedIterator for Hits {}

impl fmt::Debug for Hits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hits").field("index", &self.index).finish_non_exhaustive()
    }
}
