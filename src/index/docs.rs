//! The documents that hold all or any of some patterns.
//!
//! The occurrences of the rarest pattern name the candidates. The other patterns are counted in
//! those alone, by whichever is cheaper: reading the candidates, or listing the pattern.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::{Index, Pattern, QueryOptions};
use crate::query::{CheckedPattern, Occurrences, Place, Settings};
use crate::{Error, Result};

/// The least memory with which one spelling's occurrences can be listed.
const MIN_LISTING_BYTES: usize = 64 << 10;

/// Settings of [`Index::docs_with`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DocsOptions {
    /// Takes the documents that hold at least one of the patterns, instead of all.
    pub any: bool,
    /// Asks for an occurrence of each pattern in one document, with at most this many symbols
    /// between any two of them. The counts are still those of the whole document.
    pub within: Option<u64>,
    /// Takes the consecutive records of one input file together, as if they were one document.
    pub by_file: bool,
    /// The strands, strategy, budget and deadline. Its limit counts results.
    pub query: QueryOptions,
}

/// One result of [`Index::docs`]: a document, or with [`DocsOptions::by_file`] a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DocumentCounts {
    /// The name of the document, or the path of the file.
    pub name: Vec<u8>,
    /// The number of the document alone, or those of the file's records.
    pub documents: Range<u64>,
    /// How often each pattern occurs there.
    pub counts: Vec<u64>,
}

/// The results of [`Index::docs`]. It borrows nothing, and ends after the first error.
pub struct Docs {
    index: Index,
    options: DocsOptions,
    settings: Settings,
    patterns: usize,
    /// Those of one pattern are neighbours, and the rarest pattern's come first.
    spellings: Vec<Spelling>,
    /// No result is still to come before this document.
    next_document: u64,
    limit: u64,
}

/// A pattern, or its reverse complement, and its occurrences in the segment that it has reached.
struct Spelling {
    pattern: usize,
    symbols: CheckedPattern<'static>,
    occurrences: Option<Occurrences>,
}

impl Index {
    /// The documents that hold all of `patterns`, in order, with the count of each pattern.
    ///
    /// The cost follows the rarest pattern: a frequent one is looked for in the documents that
    /// hold the rare one, unless listing it is cheaper.
    ///
    /// ```
    /// # use coverdex::{Builder, Index, Input};
    /// # let folder = tempfile::tempdir()?;
    /// Builder::new().build(Input::documents(["red fox", "red hen, red fox", "hen"]), folder.path())?;
    /// let both = Index::open(folder.path())?.docs(["red", "hen"])?.next().unwrap()?;
    /// assert_eq!((both.documents, both.counts), (1..2, vec![2, 1]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn docs<'a>(&self, patterns: impl IntoIterator<Item: Into<Pattern<'a>>>) -> Result<Docs> {
        self.docs_with(patterns, &DocsOptions::default())
    }

    /// [`Self::docs`] for any of the patterns, for patterns near each other, or by file.
    pub fn docs_with<'a>(
        &self,
        patterns: impl IntoIterator<Item: Into<Pattern<'a>>>,
        options: &DocsOptions,
    ) -> Result<Docs> {
        self.docs_holding(patterns.into_iter().map(Into::into).collect(), options)
    }

    fn docs_holding(&self, patterns: Vec<Pattern>, options: &DocsOptions) -> Result<Docs> {
        options.query.require_exact("docs")?;
        if patterns.is_empty() {
            return Err(Error::argument("there is no pattern").advise("give at least one"));
        }
        if options.any && options.within.is_some() {
            return Err(Error::argument("patterns can be near each other only if all occur")
                .advise("leave out --any or --within"));
        }
        let (mut spellings, mut counts) = (Vec::new(), Vec::new());
        for (number, pattern) in patterns.iter().enumerate() {
            for (_, symbols) in self.strands(pattern.clone(), &options.query)? {
                let symbols = symbols.into_owned();
                spellings.push(Spelling { pattern: number, symbols, occurrences: None });
            }
            counts.push(if options.any { 0 } else { self.count_with(pattern, &options.query)? });
        }
        spellings.sort_by_key(|spelling| counts[spelling.pattern]);
        let mut settings = self.settings(&options.query)?;
        settings.memory /= spellings.len();
        if settings.memory < MIN_LISTING_BYTES {
            let (count, needed) = (patterns.len(), (spellings.len() * MIN_LISTING_BYTES) >> 20);
            return Err(Error::argument(format!(
                "{count} patterns need {}M for queries",
                needed + 1
            ))
            .advise("give more memory, or fewer patterns at a time"));
        }
        Ok(Docs {
            index: self.clone(),
            options: options.clone(),
            settings,
            patterns: patterns.len(),
            spellings,
            next_document: 0,
            limit: options.query.limit.unwrap_or(u64::MAX),
        })
    }
}

impl Spelling {
    /// Its occurrences in the segment that holds `document`, or in a later one that it has reached.
    fn reach(&mut self, index: &Index, settings: &Settings, document: u64) -> Result<Range<u64>> {
        self.occurrences.take_if(|reached| reached.documents().end <= document);
        if self.occurrences.is_none()
            && let Some(number) = index.segments().holding(document)
        {
            self.occurrences = Some(index.searcher(number, settings)?.occurrences(&self.symbols)?);
        }
        Ok(self.occurrences.as_ref().map_or(u64::MAX..u64::MAX, Occurrences::documents))
    }

    /// The next occurrence in `documents`.
    fn peek(
        &mut self,
        (index, settings): (&Index, &Settings),
        documents: &Range<u64>,
        may_read: bool,
    ) -> Result<Option<Place>> {
        let mut from = documents.start;
        while from < documents.end {
            from = self.reach(index, settings, from)?.end;
            let Some(occurrences) = &mut self.occurrences else { break };
            let scratch = |plan| index.scratch(plan);
            if let Some(place) = occurrences.peek(&self.symbols, documents, may_read, &scratch)? {
                return Ok(Some(place));
            }
        }
        Ok(None)
    }

    fn advance(&mut self) {
        self.occurrences.iter_mut().for_each(Occurrences::advance);
    }

    /// Counts and passes its occurrences in `documents`. A whole segment's count is known already.
    fn count(
        &mut self,
        (index, settings): (&Index, &Settings),
        documents: &Range<u64>,
    ) -> Result<u64> {
        let (mut from, mut count) = (documents.start, 0);
        while from < documents.end {
            let segment = self.reach(index, settings, from)?;
            let part = from..documents.end.min(segment.end);
            if part == segment {
                count += self.occurrences.as_ref().map_or(0, Occurrences::count);
            } else {
                while self.peek((index, settings), &part, true)?.is_some() {
                    self.advance();
                    count += 1;
                }
            }
            from = segment.end;
        }
        Ok(count)
    }
}

impl Docs {
    fn advance(&mut self) -> Result<Option<DocumentCounts>> {
        while let Some(candidate) = self.next_candidate()? {
            let documents = match self.options.by_file {
                true => self.index.records_beside(candidate)?,
                false => candidate..candidate + 1,
            };
            self.next_document = documents.end;
            let counts = match self.options.within {
                Some(distance) => self.counts_if_near(&documents, distance)?,
                None => self.counts(&documents)?,
            };
            if let Some(counts) = counts {
                let name = match self.options.by_file {
                    true => self.index.file_of(candidate)?,
                    false => None,
                };
                let name =
                    name.map_or_else(|| self.index.document(candidate).map(|it| it.name), Ok)?;
                return Ok(Some(DocumentCounts { name, documents, counts }));
            }
        }
        Ok(None)
    }

    /// The next document that holds the rarest pattern, or any pattern if that is enough.
    fn next_candidate(&mut self) -> Result<Option<u64>> {
        let Self { index, settings, spellings, options, .. } = self;
        let rarest = spellings[0].pattern;
        let mut from = self.next_document;
        // A segment at a time, so that no spelling runs ahead of the others.
        while from < index.document_count() {
            let (mut first, mut end) = (None, from);
            for spelling in spellings.iter_mut().filter(|it| options.any || it.pattern == rarest) {
                let segment = spelling.reach(index, settings, from)?;
                let count = spelling.occurrences.as_ref().map_or(0, Occurrences::count);
                end = segment.end;
                let document = match segment.end - segment.start {
                    1 => (count > 0).then_some(from),
                    _ => spelling.peek((index, settings), &(from..end), false)?.map(|at| at.0),
                };
                first = first.into_iter().chain(document).min();
            }
            if first.is_some() {
                return Ok(first);
            }
            from = end;
        }
        Ok(None)
    }

    /// The count of each pattern in `documents`, unless one that is needed is missing.
    fn counts(&mut self, documents: &Range<u64>) -> Result<Option<Vec<u64>>> {
        let mut counts = vec![0; self.patterns];
        for spellings in self.spellings.chunk_by_mut(|a, b| a.pattern == b.pattern) {
            let count = &mut counts[spellings[0].pattern];
            for spelling in spellings {
                *count += spelling.count((&self.index, &self.settings), documents)?;
            }
            if *count == 0 && !self.options.any {
                return Ok(None);
            }
        }
        Ok(Some(counts))
    }

    /// The same, if some document holds all patterns within `distance` of each other.
    fn counts_if_near(
        &mut self,
        documents: &Range<u64>,
        distance: u64,
    ) -> Result<Option<Vec<u64>>> {
        let (source, mut heads) = ((&self.index, &self.settings), Vec::new());
        for spellings in self.spellings.chunk_by_mut(|a, b| a.pattern == b.pattern) {
            let first = heads.len();
            for spelling in spellings {
                heads.push(spelling.peek(source, documents, true)?);
            }
            if heads[first..].iter().all(Option::is_none) {
                return Ok(None);
            }
        }
        // Each occurrence in turn is taken as the last to start, beside the latest of the others.
        let (mut counts, mut ends) = (vec![0; self.patterns], vec![None; self.patterns]);
        let mut is_near = false;
        while let Some(((document, start), number)) =
            heads.iter().zip(0..).filter_map(|(&head, number)| Some((head?, number))).min()
        {
            let spelling: &mut Spelling = &mut self.spellings[number];
            counts[spelling.pattern] += 1;
            ends[spelling.pattern] = Some((document, start + spelling.symbols.len()));
            let earliest = Some((document, start.saturating_sub(distance)));
            is_near = is_near || ends.iter().all(|&end| end >= earliest);
            spelling.advance();
            heads[number] = spelling.peek(source, documents, true)?;
        }
        Ok(is_near.then_some(counts))
    }
}

impl Iterator for Docs {
    type Item = Result<DocumentCounts>;

    fn next(&mut self) -> Option<Self::Item> {
        let found = if self.limit > 0 { self.advance().transpose() } else { None };
        match found {
            Some(Ok(_)) => self.limit -= 1,
            _ => (self.limit, self.spellings) = (0, Vec::new()),
        }
        found
    }
}

impl FusedIterator for Docs {}

impl fmt::Debug for Docs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Docs").field("index", &self.index).finish_non_exhaustive()
    }
}
