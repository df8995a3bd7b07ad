//! The maximal spans of a query that occur in any segment, as a stream.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::{Index, Pattern, QueryOptions};
use crate::query::matching::{Corpus, Matcher};
use crate::query::{CheckedPattern, RawMatches, Settings, SpanMemo};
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
    corpus: AllSegments<'a>,
    /// Gone once the last span or an error is out.
    matcher: Option<Matcher>,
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
        self.matches_with(query, min_len, &QueryOptions::default())
    }

    /// [`Self::matches`] with another strategy, budget or deadline.
    pub fn matches_with<'a>(
        &self,
        query: impl Into<Pattern<'a>>,
        min_len: u64,
        options: &QueryOptions,
    ) -> Result<Matches<'a>> {
        self.match_query(query.into(), min_len, options)
    }

    fn match_query<'a>(
        &self,
        query: Pattern<'a>,
        min_len: u64,
        options: &QueryOptions,
    ) -> Result<Matches<'a>> {
        if options.both_strands {
            return Err(Error::argument("spans are matched on the forward strand alone"));
        }
        options.require_exact("match")?;
        if min_len == 0 {
            return Err(
                Error::argument("the least length of a match is zero").advise("give 1 or more")
            );
        }
        let (query, settings) = (self.check_kind(query)?, self.settings(options)?);
        let matcher = Some(Matcher::new(query.len(), min_len));
        let memos = (0..self.segments().len()).map(|_| SpanMemo::default()).collect();
        Ok(Matches { corpus: AllSegments { index: self.clone(), query, settings, memos }, matcher })
    }
}

/// All segments as one text, in which spans of a query are looked up.
struct AllSegments<'a> {
    index: Index,
    query: CheckedPattern<'a>,
    settings: Settings,
    /// One for each segment.
    memos: Vec<SpanMemo>,
}

impl Corpus for AllSegments<'_> {
    /// The first segment in which a span occurs, and the raw matches there.
    type Found = (usize, RawMatches);

    fn find(&mut self, span: Range<u64>) -> Result<Option<(u64, Self::Found)>> {
        let (mut total, mut first) = (0u64, None);
        for (number, memo) in self.memos.iter_mut().enumerate() {
            let searcher = self.index.searcher(number, &self.settings)?;
            if let Some(matches) = searcher.find_span(memo, &self.query, span.clone())? {
                let count =
                    searcher.count_span(memo, self.query.needle(), span.clone(), &matches)?;
                total = total.saturating_add(count);
                first = first.or((count > 0).then_some((number, matches)));
            }
        }
        Ok(first.map(|first| (total, first)))
    }

    fn grow(
        &mut self,
        span: Range<u64>,
        (number, matches): &Self::Found,
        bounds: Range<u64>,
    ) -> Result<Range<u64>> {
        if bounds == span {
            return Ok(span);
        }
        let (searcher, memo) =
            (self.index.searcher(*number, &self.settings)?, &mut self.memos[*number]);
        searcher.extend_span(memo, self.query.needle(), (span, matches), bounds)
    }
}

impl Matches<'_> {
    fn advance(&mut self, matcher: &mut Matcher) -> Result<Option<Match>> {
        let corpus = &mut self.corpus;
        corpus.memos.iter_mut().for_each(|memo| memo.forget_before(matcher.start()));
        let Some((span, hit)) = matcher.next(corpus)? else { return Ok(None) };
        let (count, (number, matches)) = (hit.count, hit.found);
        let searcher = corpus.index.searcher(number, &corpus.settings)?;
        let (document, offset) = match count {
            ..=FIRST_AMONG => searcher.first_place(matches)?,
            _ => searcher.any_place(matches)?,
        };
        Ok(Some(Match {
            start: span.start,
            end: span.end,
            count,
            document: searcher.first_document() + document,
            offset: offset.saturating_sub(hit.span.start - span.start),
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
        f.debug_struct("Matches").field("index", &self.corpus.index).finish_non_exhaustive()
    }
}
