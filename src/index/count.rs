//! Counting over all segments, a pattern or a batch at a time.

use super::{Index, Pattern, QueryOptions};
use crate::Result;
use crate::sort::parallel;

/// The most patterns that a thread takes at a time.
const MAX_SHARE: usize = 256;
/// A short batch is cut into this many shares for each thread, so that none is long left idle.
const SHARES_PER_THREAD: usize = 8;
/// Longer patterns gain nothing from company, and their copies would add up.
const MAX_BATCHED_LEN: u64 = 1 << 10;

impl Index {
    /// How many times `pattern` occurs. Overlapping occurrences count, and none crosses from one
    /// document into the next. The cost does not grow with the answer, though a pattern
    /// that holds the rarest of 256 byte values in use may cost a read for each document.
    ///
    /// ```
    /// # use coverdex::{Builder, Index, Input};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// Builder::new().build(Input::documents(["TATATAT"]), &path)?;
    /// let index = Index::open(&path)?;
    /// assert_eq!(index.count("TAT")?, 3);
    /// assert_eq!(index.count_many(["A", "G", "ATA"])?, [3, 0, 2]);
    /// # Ok::<(), coverdex::Error>(())
    /// ```
    pub fn count<'a>(&self, pattern: impl Into<Pattern<'a>>) -> Result<u64> {
        self.count_with(pattern, &QueryOptions::default())
    }

    /// [`Self::count`] on both strands, or with another strategy, budget or deadline.
    pub fn count_with<'a>(
        &self,
        pattern: impl Into<Pattern<'a>>,
        options: &QueryOptions,
    ) -> Result<u64> {
        self.count_pattern(pattern.into(), options)
    }

    /// The count of each pattern, in order, worked out on every core. The searches advance
    /// together, so this is quicker than [`Self::count`] on one core too. If several fail, the
    /// error is the first's.
    pub fn count_many<'a>(
        &self,
        patterns: impl IntoIterator<Item: Into<Pattern<'a>>>,
    ) -> Result<Vec<u64>> {
        self.count_many_with(patterns, &QueryOptions::default())
    }

    /// [`Self::count_many`] with another number of threads, strategy or budget.
    pub fn count_many_with<'a>(
        &self,
        patterns: impl IntoIterator<Item: Into<Pattern<'a>>>,
        options: &QueryOptions,
    ) -> Result<Vec<u64>> {
        let patterns: Vec<Pattern> = patterns.into_iter().map(Into::into).collect();
        self.count_batch(&patterns, options)
    }

    fn count_batch(&self, patterns: &[Pattern], options: &QueryOptions) -> Result<Vec<u64>> {
        let threads = options.thread_count()?;
        let mut counts = vec![0; patterns.len()];
        let share = patterns
            .len()
            .div_ceil(if threads == 1 { 1 } else { SHARES_PER_THREAD * threads })
            .clamp(1, MAX_SHARE);
        let shares = patterns.chunks(share).zip(counts.chunks_mut(share));
        let count_share =
            |_: &mut (), (patterns, counts): (&[Pattern], &mut [u64])| match options.is_near() {
                true => self.count_near_share(patterns, counts, options),
                false => self.count_share(patterns, counts, options),
            };
        parallel(threads, shares, || (), count_share)?;
        Ok(counts)
    }

    /// Counts patterns together, a segment at a time.
    fn count_share(
        &self,
        patterns: &[Pattern],
        counts: &mut [u64],
        options: &QueryOptions,
    ) -> Result<()> {
        let (mut spellings, mut owners) = (Vec::with_capacity(patterns.len()), Vec::new());
        for (number, pattern) in patterns.iter().enumerate() {
            let len = match pattern {
                Pattern::Bytes(bytes) => bytes.len() as u64,
                Pattern::Tokens(tokens) => tokens.len() as u64,
                Pattern::Passage { span, .. } => span.end.saturating_sub(span.start),
            };
            if len > MAX_BATCHED_LEN {
                counts[number] = self.count_pattern(pattern.clone(), options)?;
            } else {
                spellings
                    .extend(self.strands(pattern.clone(), options)?.map(|(_, spelling)| spelling));
                owners.resize(spellings.len(), number);
            }
        }
        let (settings, mut found) = (self.settings(options)?, vec![0; spellings.len()]);
        for number in (0..self.segments().len()).filter(|_| !spellings.is_empty()) {
            self.searcher(number, &settings)?.count_together(&spellings, &mut found)?;
        }
        owners.into_iter().zip(found).for_each(|(number, count)| counts[number] += count);
        Ok(())
    }

    fn count_near_share(
        &self,
        patterns: &[Pattern],
        counts: &mut [u64],
        options: &QueryOptions,
    ) -> Result<()> {
        let mut done = 0;
        while done < patterns.len() {
            for hits in self.near_batch(patterns[done..].iter().cloned(), options)? {
                counts[done] = hits?.count()?;
                done += 1;
            }
        }
        Ok(())
    }

    fn count_pattern(&self, pattern: Pattern, options: &QueryOptions) -> Result<u64> {
        if options.is_near() {
            return self.near_hits(pattern, options)?.count();
        }
        let (settings, mut total) = (self.settings(options)?, 0);
        for (_, pattern) in self.strands(pattern, options)? {
            for number in 0..self.segments().len() {
                total += self.searcher(number, &settings)?.count(&pattern)?;
            }
        }
        Ok(total)
    }
}
