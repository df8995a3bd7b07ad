//! The distribution of the symbol that follows a pattern, over all segments.

use std::cmp::Reverse;
use std::sync::Arc;

use super::{Index, Pattern, QueryOptions};
use crate::query::{CheckedPattern, Settings, Tally};
use crate::{Error, Result};

/// Settings of [`Index::next_with`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct NextOptions {
    /// Keeps only this many of the most frequent symbols.
    pub top: Option<usize>,
    /// Uses the longest suffix of the pattern that some symbol follows. That may be the empty one,
    /// which every symbol of the text follows.
    pub backoff: bool,
    /// The strategy, budget and deadline.
    pub query: QueryOptions,
}

/// What follows a pattern, from [`Index::next`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Next {
    /// Each byte or token id that follows, with its count: the most frequent first, and equal ones
    /// by ascending symbol. Letters are in upper case if the index ignores case.
    pub symbols: Vec<(u32, u64)>,
    /// The occurrences that some symbol follows, whether [`NextOptions::top`] keeps it or not.
    pub total: u64,
    /// The occurrences that end a document.
    pub ends: u64,
    /// How many of the pattern's last symbols were used: all, unless [`NextOptions::backoff`] is set.
    pub suffix_len: u64,
}

impl Index {
    /// The exact distribution of the symbol that follows `pattern`. The cost grows with the number
    /// of distinct symbols, not with that of the occurrences.
    ///
    /// ```
    /// # use coverdex::{Builder, Index, Input, NextOptions};
    /// # let folder = tempfile::tempdir()?;
    /// Builder::new().build(Input::documents(["the cat, the cow, the hen"]), folder.path())?;
    /// let index = Index::open(folder.path())?;
    /// assert_eq!(index.next("the ")?.symbols, [('c'.into(), 2), ('h'.into(), 1)]);
    ///
    /// let mut options = NextOptions::default();
    /// options.backoff = true;
    /// let next = index.next_with("a brown co", &options)?;
    /// assert_eq!((next.suffix_len, next.symbols), (3, vec![('w'.into(), 1)]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn next<'a>(&self, pattern: impl Into<Pattern<'a>>) -> Result<Next> {
        self.next_with(pattern, &NextOptions::default())
    }

    /// [`Self::next`] with backoff, for the most frequent symbols alone, or with another budget.
    pub fn next_with<'a>(
        &self,
        pattern: impl Into<Pattern<'a>>,
        options: &NextOptions,
    ) -> Result<Next> {
        self.next_after(pattern.into(), options)
    }

    fn next_after(&self, pattern: Pattern, options: &NextOptions) -> Result<Next> {
        if options.query.both_strands {
            return Err(Error::argument("next symbols are those of the forward strand alone"));
        }
        options.query.require_exact("next")?;
        let settings = self.settings(&options.query)?;
        let whole = self.check_pattern(pattern.clone(), settings.strategy)?;
        let suffix_len =
            if options.backoff { self.longest_followed(&whole, &settings)? } else { whole.len() };
        let suffix = match pattern {
            // Checking it again reads a suffix that is short enough to hold.
            Pattern::Passage { document, span } if suffix_len > 0 => {
                let span = span.end - suffix_len..span.end;
                self.check_pattern(Pattern::Passage { document, span }, settings.strategy)?
            }
            _ => suffix_of(&whole, suffix_len),
        };
        let (mut tally, mut ends) = (Tally::new(), 0);
        for number in 0..self.segments().len() {
            ends += self.searcher(number, &settings)?.next_symbols(&suffix, &mut tally)?;
        }
        let total = tally.values().sum();
        let mut symbols: Vec<_> = tally.into_iter().collect();
        symbols.sort_unstable_by_key(|&(symbol, count)| (Reverse(count), symbol));
        symbols.truncate(options.top.unwrap_or(usize::MAX));
        Ok(Next { symbols, total, ends, suffix_len })
    }

    /// The length of the longest suffix that some symbol follows. Any shorter one is followed too,
    /// so the lengths that are tried double, and then halve what is left.
    fn longest_followed(&self, pattern: &CheckedPattern, settings: &Settings) -> Result<u64> {
        let (mut followed, mut most) = (0, pattern.len());
        'lengths: while followed < most {
            let len = match most == pattern.len() {
                true => most.min(2 * followed + 1),
                false => followed + (most - followed).div_ceil(2),
            };
            for number in 0..self.segments().len() {
                if self.searcher(number, settings)?.is_followed(&suffix_of(pattern, len))? {
                    followed = len;
                    continue 'lengths;
                }
            }
            most = len - 1;
        }
        Ok(followed)
    }
}

/// The last `len` symbols.
fn suffix_of<'a>(pattern: &'a CheckedPattern, len: u64) -> CheckedPattern<'a> {
    let cut = pattern.len() - len;
    match pattern {
        _ if len == 0 => CheckedPattern::Tokens(Vec::new().into()),
        CheckedPattern::Bytes(bytes) => CheckedPattern::Bytes(bytes[cut as usize..].into()),
        CheckedPattern::Tokens(ids) => CheckedPattern::Tokens(ids[cut as usize..].into()),
        CheckedPattern::Stored { home, start, .. } => {
            CheckedPattern::Stored { home: Arc::clone(home), start: start + cut, len }
        }
    }
}
