//! The maximal spans of a query that occur in any segment, as a stream.
//!
//! Each span comes from the cheapest of three sources: the spans before it where the query is
//! periodic (`replay`), seeds among the samples (`survey`), or tests of single spans (`corpus`).

mod corpus;
mod places;
mod replay;
mod stream;
mod survey;
mod views;

use std::fmt;
use std::iter::FusedIterator;

use self::corpus::AllSegments;
use self::places::{Listing, Occurrence, Span};
use self::replay::Replay;
pub use self::stream::{QueryStream, StreamedQuery};
use self::survey::{Survey, Surveyor};
use self::views::{Query, View};
use super::{Index, Pattern, QueryOptions, Strand};
use crate::query::matching::Matcher;
use crate::query::{ProbeLengths, Strategy};
use crate::sort::parallel;
use crate::{Error, Result};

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
    /// The document of one occurrence. If there are at most 16, they are named from the first on.
    pub document: u64,
    /// Where that occurrence starts in the document.
    pub offset: u64,
    /// Always forward, unless [`QueryOptions::both_strands`] is set. On the reverse strand, the
    /// span's reverse complement starts at `offset`.
    pub strand: Strand,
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
    /// Only the strategy that may choose has one.
    surveyor: Option<Surveyor>,
    replay: Replay,
    /// The span that is being given out, how many of its places are, and those not yet listed.
    current: Span,
    taken: usize,
    listing: Option<Listing>,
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

    /// [`Self::matches`] on both strands, with several places for each span, or with another
    /// strategy, budget or deadline.
    ///
    /// On both strands, the spans are those that an index of the text and its reverse complement
    /// would give. It is then an error if a symbol of the query is no IUPAC code.
    ///
    /// ```
    /// # use coverdex::{Builder, Index, Input, QueryOptions, Strand};
    /// # let folder = tempfile::tempdir()?;
    /// Builder::new().build(Input::documents(["GGAACGG", "CGTTC"]), folder.path())?;
    /// let index = Index::open(folder.path())?;
    /// let mut options = QueryOptions::default();
    /// (options.both_strands, options.places) = (true, 10);
    /// let found = index.matches_with("GAACG", 5, &options)?.collect::<Result<Vec<_>, _>>()?;
    /// let places: Vec<_> = found.iter().map(|it| (it.document, it.offset, it.strand)).collect();
    /// assert_eq!(places, [(0, 1, Strand::Forward), (1, 0, Strand::Reverse)]);
    /// assert_eq!(index.matches_many(["GAACG", "AAAAA"], 5, &options)?, [found, vec![]]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn matches_with<'a>(
        &self,
        query: impl Into<Pattern<'a>>,
        min_len: u64,
        options: &QueryOptions,
    ) -> Result<Matches<'a>> {
        self.match_query(Query::Checked(self.check_kind(query.into())?), min_len, options)
    }

    /// The matches of each query, in order, worked out on [`QueryOptions::threads`]. They are all
    /// returned at once, so a long list of queries is best given a batch at a time.
    pub fn matches_many<'a>(
        &self,
        queries: impl IntoIterator<Item: Into<Pattern<'a>>>,
        min_len: u64,
        options: &QueryOptions,
    ) -> Result<Vec<Vec<Match>>> {
        let work =
            |(): &mut (), query: Pattern| self.matches_with(query, min_len, options)?.collect();
        parallel(options.thread_count()?, queries.into_iter().map(Into::into), || (), work)
    }

    fn match_query<'a>(
        &self,
        query: Query<'a>,
        min_len: u64,
        options: &QueryOptions,
    ) -> Result<Matches<'a>> {
        options.require_exact("match")?;
        if min_len == 0 {
            return Err(
                Error::argument("the least length of a match is zero").advise("give 1 or more")
            );
        } else if options.places == 0 {
            return Err(
                Error::argument("no place of a match is asked for").advise("give 1 or more")
            );
        }
        let settings = self.settings(options)?;
        let views: &[View] = if options.both_strands {
            query.check_strands(&settings.stop)?;
            let all = &[View::Forward, View::ReverseDna, View::ReverseRna];
            &all[..2 + usize::from(self.may_hold_rna())]
        } else {
            &[View::Forward]
        };
        let mut lengths = ProbeLengths::default();
        for segment in self.segments().iter() {
            lengths = lengths.max(ProbeLengths::of(&*segment?));
        }
        Ok(Matches {
            matcher: Some(Matcher::new(query.len(), min_len, lengths.rare)),
            surveyor: (options.strategy == Strategy::Auto).then(|| Surveyor::new(lengths, min_len)),
            corpus: AllSegments::new(self.clone(), query, settings, views, options.places),
            replay: Replay::default(),
            current: Span::default(),
            taken: 0,
            listing: None,
        })
    }
}

impl Matches<'_> {
    /// The next maximal span, with its first places. `self.listing` gets any further ones.
    fn next_span(&mut self, matcher: &mut Matcher) -> Result<Option<Span>> {
        let corpus = &mut self.corpus;
        if let Some(span) = self.replay.next(&corpus.query)? {
            return Ok(Some(span));
        }
        corpus.forget_before(matcher.start());
        while let Some(window) = matcher.window() {
            let survey = match &mut self.surveyor {
                Some(surveyor) => surveyor.survey(corpus, matcher, window.clone())?,
                None => Survey::Unknown,
            };
            match survey {
                Survey::Found(span) => return Ok(Some(span)),
                Survey::NoneBefore(start) => matcher.skip_to(start),
                Survey::Unknown => {
                    let Some((span, hit)) = matcher.test(corpus, window)? else { continue };
                    let (count, mut listing) = (hit.count, Listing::new(&span, hit, corpus.places));
                    let places = listing.next_batch(corpus)?;
                    self.listing = Some(listing).filter(|listing| !listing.is_done());
                    return Ok(Some(Span { span, count, places }));
                }
            }
        }
        Ok(None)
    }

    fn advance(&mut self, matcher: &mut Matcher) -> Result<Option<Match>> {
        while self.taken == self.current.places.len() {
            self.corpus.settings.stop.check()?;
            self.taken = 0;
            if let Some(mut listing) = self.listing.take() {
                self.current.places = listing.next_batch(&self.corpus)?;
                self.listing = Some(listing).filter(|listing| !listing.is_done());
                continue;
            }
            let Some(span) = self.next_span(matcher)? else { return Ok(None) };
            matcher.pass(&span.span);
            match self.listing {
                Some(_) => self.replay.interrupt(),
                None => self.replay.record(&span),
            }
            self.current = span;
        }
        let Span { span, count, places } = &self.current;
        let Occurrence { document, offset, strand } = places[self.taken];
        self.taken += 1;
        Ok(Some(Match {
            start: span.start,
            end: span.end,
            count: *count,
            document,
            offset,
            strand,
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
