//! The maximal spans of a query that occur in any segment, as a stream.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::{Index, Pattern};
use crate::ids::Position;
use crate::query::Strategy;
use crate::query::locate::{self, Place};
use crate::query::matching::{Corpus, Matcher};
use crate::query::needle::Needle;
use crate::query::seeker::Seeker;
use crate::structures::segment::Segment;
use crate::{Error, Result};

/// Of up to this many occurrences, a match names the first.
const FIRST_AMONG: u64 = 16;

/// A span of a query that occurs in the index, and lies in no longer span that does.
///
/// ```
/// # use coverdex::{Builder, Index, Input};
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("index");
/// Builder::new().build(Input::documents(["a red fox", "the red hen"]), &path)?;
/// let found = Index::open(path)?.matches("one red cat", 5)?.next().unwrap()?;
/// assert_eq!((found.start, found.end, found.count), (2, 8, 1)); // "e red "
/// assert_eq!((found.document, found.offset), (1, 2));
/// # Ok::<(), coverdex::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Match {
    /// The offset in the query of the span's first symbol.
    pub start: u64,
    /// The offset in the query past its last symbol.
    pub end: u64,
    /// How many times the span occurs.
    pub count: u64,
    /// The document of one occurrence. If there are at most 16, it is the first.
    pub document: u64,
    /// Where that occurrence starts in the document.
    pub offset: u64,
}

/// The spans of [`Index::matches`]. It ends after the first error.
///
/// ```
/// # use coverdex::{Builder, Index, Input};
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("index");
/// Builder::new().build(Input::documents(["GATTACA"]), &path)?;
/// let mut matches = Index::open(path)?.matches("CCCC", 2)?;
/// assert!(matches.next().is_none());
/// # Ok::<(), coverdex::Error>(())
/// ```
pub struct Matches<'a> {
    index: Index,
    query: Pattern<'a>,
    /// Gone once the last span or an error is out.
    matcher: Option<Matcher>,
    seekers: Vec<Seeker>,
}

impl Index {
    /// The maximal spans of `query` that occur in a document and have at least `min_len` symbols,
    /// by ascending start. They may overlap, but none lies inside another.
    ///
    /// The query may have any length, and the cost is linear in it, however much of it occurs.
    /// Spans are worked out when they are asked for. It is an error if `min_len` is zero, or if the
    /// query is bytes and the index holds tokens, or the reverse.
    ///
    /// ```
    /// # use coverdex::{Builder, Index, Input};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// Builder::new().build(Input::documents(["to be or not", "not to be"]), &path)?;
    /// let index = Index::open(path)?;
    /// let spans = index.matches("be or not to go", 4)?.map(|found| found.map(|m| m.start..m.end));
    /// assert_eq!(spans.collect::<Result<Vec<_>, _>>()?, [0..9, 6..13]);
    /// # Ok::<(), coverdex::Error>(())
    /// ```
    pub fn matches<'a>(&self, query: impl Into<Pattern<'a>>, min_len: u64) -> Result<Matches<'a>> {
        self.match_query(query.into(), min_len)
    }

    fn match_query<'a>(&self, query: Pattern<'a>, min_len: u64) -> Result<Matches<'a>> {
        if min_len == 0 {
            return Err(
                Error::argument("the least length of a match is zero").advise("give 1 or more")
            );
        }
        let (needle, len) = self.needle(&query)?;
        let seekers =
            self.segments().iter().map(|segment| Seeker::new(segment, needle, len)).collect();
        Ok(Matches {
            index: self.clone(),
            query,
            matcher: Some(Matcher::new(len, min_len)),
            seekers,
        })
    }
}

/// All segments as one text.
struct Segments<'a> {
    index: &'a Index,
    needle: Needle<'a>,
    seekers: &'a mut [Seeker],
}

/// A place that a count promised.
fn promised(segment: &Segment, place: Option<Place>) -> Result<Place> {
    place.ok_or_else(|| segment.text.corrupt("a match that was counted is not there"))
}

impl Corpus for Segments<'_> {
    /// The first segment in which a span occurs, and the raw matches there.
    type Found = (usize, locate::Matches);

    fn find(&mut self, span: Range<u64>) -> Result<Option<(u64, Self::Found)>> {
        let (mut total, mut first, memory) = (0u64, None, self.index.memory());
        for (number, (segment, seeker)) in
            self.index.segments().iter().zip(&mut *self.seekers).enumerate()
        {
            if let Some(matches) =
                seeker.find(segment, self.needle, span.clone(), Strategy::Auto)?
            {
                let count =
                    seeker.occurrences(segment, self.needle, span.clone(), &matches, memory)?;
                total = total.saturating_add(count);
                first = first.or((count > 0).then_some((number, matches)));
            }
        }
        Ok(first.map(|first| (total, first)))
    }

    fn grow(
        &mut self,
        span: Range<u64>,
        found: &Self::Found,
        bounds: Range<u64>,
    ) -> Result<Range<u64>> {
        if bounds == span {
            return Ok(span);
        }
        let segment @ Segment { text, documents, .. } = &self.index.segments()[found.0];
        let (document, offset) =
            promised(segment, found.1.clone().one(segment, self.index.memory())?)?;
        let whole = documents.span(document)?;
        let (at, after) = (whole.start + offset, whole.start + offset + (span.end - span.start));
        let before = bounds.start.max(span.start.saturating_sub(offset))..span.start;
        let left = self.needle.common_suffix(text, Position(at), before)?;
        let behind = span.end..bounds.end.min(span.end + whole.end.saturating_sub(after));
        let right =
            self.needle.common_bits(text, Position(after), behind)? / u64::from(text.shape().width);
        let grown = span.start - left..span.end + right;
        self.seekers[found.0].witnesses.record(segment, grown.clone(), Position(at - left));
        Ok(grown)
    }
}

impl Matches<'_> {
    fn advance(&mut self, matcher: &mut Matcher) -> Result<Option<Match>> {
        let Self { index, query, seekers, .. } = self;
        seekers.iter_mut().for_each(|seeker| seeker.witnesses.forget_before(matcher.start()));
        let needle = index.needle(query)?.0;
        let Some((span, sighting)) = matcher.next(&mut Segments { index, needle, seekers })? else {
            return Ok(None);
        };
        let (count, (number, matches)) = (sighting.count, sighting.found);
        let segment = &index.segments()[number];
        let pick = if count <= FIRST_AMONG { locate::Matches::first } else { locate::Matches::one };
        let (document, offset) = promised(segment, pick(matches, segment, index.memory())?)?;
        Ok(Some(Match {
            start: span.start,
            end: span.end,
            count,
            document: segment.first_document + document,
            offset: offset.saturating_sub(sighting.span.start - span.start),
        }))
    }
}

impl Iterator for Matches<'_> {
    type Item = Result<Match>;

    fn next(&mut self) -> Option<Result<Match>> {
        let mut matcher = self.matcher.take()?;
        let found = self.advance(&mut matcher).transpose()?;
        self.matcher = found.is_ok().then_some(matcher);
        Some(found)
    }
}

impl FusedIterator for Matches<'_> {}

impl fmt::Debug for Matches<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matches").field("index", &self.index).finish_non_exhaustive()
    }
}
