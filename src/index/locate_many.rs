//! Locating many patterns in turn, with near searches planned a batch at a time.

use std::collections::VecDeque;
use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::locate::Selection;
use super::near::NearHits;
use super::{Hits, Index, Pattern, QueryOptions};
use crate::Result;
use crate::text::Symbols;

/// The [`Hits`] of each pattern of [`Index::locate_many`], in order. It borrows nothing. A pattern
/// that fails has an error in its place, and the others go on.
pub struct ManyHits {
    index: Index,
    options: QueryOptions,
    /// The patterns that have no result yet, and the searches of the first of them.
    patterns: VecDeque<OwnedPattern>,
    planned: std::vec::IntoIter<Result<NearHits>>,
}

enum OwnedPattern {
    Symbols(Symbols),
    Passage(u64, Range<u64>),
}

impl OwnedPattern {
    fn new(pattern: Pattern) -> Self {
        match pattern {
            Pattern::Bytes(bytes) => Self::Symbols(Symbols::Bytes(bytes.to_vec())),
            Pattern::Tokens(ids) => Self::Symbols(Symbols::Tokens(ids.to_vec())),
            Pattern::Passage { document, span } => Self::Passage(document, span),
        }
    }

    fn borrowed(&self) -> Pattern<'_> {
        match self {
            Self::Symbols(symbols) => symbols.into(),
            &Self::Passage(document, ref span) => Pattern::Passage { document, span: span.clone() },
        }
    }
}

impl Index {
    /// [`Self::locate`] for each pattern in turn. It keeps a copy of the patterns.
    pub fn locate_many<'a>(
        &self,
        patterns: impl IntoIterator<Item: Into<Pattern<'a>>>,
    ) -> ManyHits {
        self.locate_many_with(patterns, &QueryOptions::default())
    }

    /// [`Self::locate_with`] for each pattern in turn. Patterns with [`QueryOptions::mismatches`] or
    /// [`QueryOptions::iupac`] share a scan of the text where that is quicker than their own
    /// searches. All stay within one query's memory, if each result is dropped before the next.
    ///
    /// ```
    /// # use coverdex::{Builder, Index, Input, QueryOptions};
    /// # let folder = tempfile::tempdir()?;
    /// Builder::new().build(Input::documents(["GATTACA", "GACTACA"]), folder.path())?;
    /// let mut options = QueryOptions::default();
    /// options.mismatches = 1;
    /// let all = Index::open(folder.path())?.locate_many_with(["GATTAC", "CCCCCC"], &options);
    /// let counts = all.map(|hits| Ok(hits?.count()));
    /// assert_eq!(counts.collect::<coverdex::Result<Vec<_>>>()?, [2, 0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn locate_many_with<'a>(
        &self,
        patterns: impl IntoIterator<Item: Into<Pattern<'a>>>,
        options: &QueryOptions,
    ) -> ManyHits {
        let patterns = patterns.into_iter().map(|it| OwnedPattern::new(it.into())).collect();
        let planned = Vec::new().into_iter();
        ManyHits { index: self.clone(), options: options.clone(), patterns, planned }
    }
}

impl ManyHits {
    fn hits_of(&mut self, pattern: &OwnedPattern) -> Result<Hits> {
        let Self { index, options, patterns, planned } = self;
        // A search that stops early gains nothing from a scan.
        let may_share = options.is_near() && options.sample.or(options.limit).is_none();
        if may_share && planned.len() == 0 {
            let left = [pattern].into_iter().chain(&*patterns).map(OwnedPattern::borrowed);
            *planned = index.near_batch(left, options)?.into_iter();
        }
        match planned.next() {
            Some(hits) => Ok(index.selected(Selection::Near(hits?))),
            None => index.locate_with(pattern.borrowed(), options),
        }
    }
}

impl Iterator for ManyHits {
    type Item = Result<Hits>;

    fn next(&mut self) -> Option<Result<Hits>> {
        let pattern = self.patterns.pop_front()?;
        Some(self.hits_of(&pattern))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.patterns.len(), Some(self.patterns.len()))
    }
}

impl FusedIterator for ManyHits {}

impl fmt::Debug for ManyHits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ManyHits").field("left", &self.patterns.len()).finish_non_exhaustive()
    }
}
