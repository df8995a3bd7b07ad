//! Locating over all segments, as a stream of hits.

use std::fmt;
use std::iter::FusedIterator;

use super::{Index, Pattern, QueryOptions};
use crate::Result;
use crate::query::locate::{Matches, Place, Places, Request};

/// One occurrence of a pattern. Offsets count symbols from the start of the document.
///
/// ```
/// # use coverdex::{Builder, Index, Input};
/// # let folder = tempfile::tempdir().unwrap();
/// # let (text, path) = (folder.path().join("text"), folder.path().join("index"));
/// # std::fs::write(&text, "the red fox").unwrap();
/// # Builder::new().build(Input::paths([text]), &path)?;
/// let index = Index::open(path)?; // of "the red fox"
/// let hit = index.locate("red")?.next().unwrap()?;
/// assert_eq!((hit.document, hit.start, hit.end), (0, 4, 7));
/// # Ok::<(), coverdex::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Hit {
    /// The number of the document.
    pub document: u64,
    /// The offset of the first symbol.
    pub start: u64,
    /// The offset past the last symbol.
    pub end: u64,
}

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
    /// The segments that are still to be listed, with their numbers.
    waiting: std::vec::IntoIter<(usize, Matches)>,
    current: Option<(usize, Places)>,
    /// Its limit is what is left of the caller's.
    request: Request,
    len: u64,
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

    /// [`Self::locate`] with a limit, without sorting, or with another strategy or budget.
    pub fn locate_with<'a>(
        &self,
        pattern: impl Into<Pattern<'a>>,
        options: &QueryOptions,
    ) -> Result<Hits> {
        self.locate_pattern(pattern.into(), options)
    }

    fn locate_pattern(&self, pattern: Pattern, options: &QueryOptions) -> Result<Hits> {
        let memory = self.memory_for(options)?;
        let (pattern, mut waiting) = (self.spell(pattern, options.strategy)?, Vec::new());
        for (number, segment) in self.segments().iter().enumerate() {
            waiting
                .extend(pattern.find(segment, options.strategy)?.map(|matches| (number, matches)));
        }
        Ok(Hits {
            index: self.clone(),
            waiting: waiting.into_iter(),
            current: None,
            request: Request {
                limit: options.limit.unwrap_or(u64::MAX),
                sorted: options.sorted,
                memory,
            },
            len: pattern.len(),
            batch: Vec::new(),
            taken: 0,
            first_document: 0,
        })
    }
}

impl Hits {
    /// Returns whether there is another batch.
    fn refill(&mut self) -> Result<bool> {
        self.taken = 0;
        self.batch.clear();
        while self.request.limit > 0 {
            if let Some((number, places)) = &mut self.current {
                let segment = &self.index.segments()[*number];
                if places.next_batch(segment, &mut self.batch)? {
                    self.request.limit -= self.batch.len() as u64;
                    self.first_document = segment.first_document;
                    return Ok(true);
                }
            }
            let Some((number, matches)) = self.waiting.next() else { break };
            if let Some((finished, places)) = self.current.take() {
                places.make_room(&self.index.segments()[finished]);
            }
            let (segment, scratch) =
                (&self.index.segments()[number], |plan| self.index.scratch(plan));
            self.current = Some((number, Places::new(segment, matches, self.request, scratch)?));
        }
        self.current = None;
        Ok(false)
    }
}

impl Iterator for Hits {
    type Item = Result<Hit>;

    #[inline]
    fn next(&mut self) -> Option<Result<Hit>> {
        if self.taken == self.batch.len() {
            match self.refill() {
                Ok(true) => {}
                Ok(false) => return None,
                Err(error) => {
                    self.request.limit = 0;
                    self.batch.clear();
                    return Some(Err(error));
                }
            }
        }
        let (document, start) = self.batch[self.taken];
        self.taken += 1;
        Some(Ok(Hit { document: self.first_document + document, start, end: start + self.len }))
    }
}

impl FusedIterator for Hits {}

impl fmt::Debug for Hits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hits").field("index", &self.index).finish_non_exhaustive()
    }
}
