//! Counting a batch of patterns in one segment, with searches that advance together.

use super::descend::{Search, descend_all};
use super::jump;
use super::memo::SpanMemo;
use super::pattern::CheckedPattern;
use super::searcher::Searcher;
use super::strategy::Strategy;
use crate::Result;
use crate::structures::segment::Segment;
use crate::structures::shortcuts::Shortcut;
use crate::text::Packed;

/// About the most searches for shifts that advance together. What they read in one round stays in
/// the processor's cache until it is used.
const MAX_SHIFTS_TOGETHER: usize = 256;
/// The budget has room for this many blocks for each of them, so a cache keeps a round's blocks.
const BLOCKS_PER_SHIFT: usize = 8;

impl Searcher {
    /// Adds the occurrences of each pattern to its place in `counts`. None is empty.
    pub fn count_together(&self, patterns: &[CheckedPattern], counts: &mut [u64]) -> Result<()> {
        let together = self.batch_len();
        for (patterns, counts) in patterns.chunks(together).zip(counts.chunks_mut(together)) {
            self.settings.stop.check()?;
            self.count_round(patterns, counts)?;
        }
        Ok(())
    }

    fn count_round(&self, patterns: &[CheckedPattern], counts: &mut [u64]) -> Result<()> {
        let (segment, strategy) = (&*self.segment, self.settings.strategy);
        let mut batch = Vec::with_capacity(patterns.len());
        for (pattern, count) in patterns.iter().zip(counts) {
            if let CheckedPattern::Stored { len, .. } = *pattern {
                if let Some(matches) = self.find(pattern)? {
                    let memo = &mut SpanMemo::default();
                    *count += self.count_span(memo, pattern.needle(), 0..len, &matches)?;
                }
                continue;
            }
            let Some(packed) = pattern.encode(segment.text.alphabet()) else { continue };
            let shortcut = self.shortcut(&packed)?;
            if shortcut.is_none() && jump::is_chosen(segment, strategy, pattern.len()) {
                *count += self.count_inside(&packed, self.find_packed(&packed)?)?;
            } else {
                // The raw matches are kept only if some may cross a border.
                let kept = segment.text.alphabet().may_cross(&packed).then(Vec::new);
                batch.push(((packed, shortcut), (count, kept)));
            }
        }
        let (searches, mut totals): (Vec<_>, Vec<_>) = batch.into_iter().unzip();
        let together: Vec<_> = searches
            .iter()
            .map(|(packed, shortcut)| Search::new(packed, shortcut.as_ref()))
            .collect();
        descend_all(segment, &together, strategy, |search, found| match &mut totals[search] {
            (_, Some(kept)) => kept.push(found),
            (count, None) => **count += found.len(),
        })?;
        for ((packed, _), (count, kept)) in searches.iter().zip(totals) {
            *count += kept.map_or(Ok(0), |found| self.count_inside(packed, found))?;
        }
        Ok(())
    }

    /// Says of each pattern whether it has a raw match. The searches advance together.
    pub(super) fn occur(&self, patterns: &[Packed]) -> Result<Vec<bool>> {
        let shortcuts: Vec<_> =
            patterns.iter().map(|it| self.shortcut(it)).collect::<Result<_>>()?;
        let search = |(pattern, shortcut)| Search::new(pattern, Option::as_ref(shortcut));
        let searches: Vec<_> = patterns.iter().zip(&shortcuts).map(search).collect();
        let mut occur = vec![false; patterns.len()];
        descend_all(&self.segment, &searches, self.settings.strategy, |at, _| occur[at] = true)?;
        Ok(occur)
    }

    /// How many searches advance together.
    pub(super) fn batch_len(&self) -> usize {
        let Segment { folder, cover, .. } = &*self.segment;
        let shifts = self.settings.memory / (BLOCKS_PER_SHIFT * folder.block_size());
        (shifts.min(MAX_SHIFTS_TOGETHER) / cover.max_gap()).max(1)
    }

    /// Only a count takes a shortcut: the ranges that it skips would narrow a listing's selects.
    /// It serves the searches that pass through the place where its string starts.
    fn shortcut(&self, pattern: &Packed) -> Result<Option<Shortcut>> {
        let Segment { cover, layers, shortcuts, .. } = &*self.segment;
        let screen = self.segment.screen_for(pattern.len());
        let least = pattern.len().saturating_sub(cover.max_gap() - 1).max(1);
        // The screen is the better help where it knows every shift.
        if self.settings.strategy != Strategy::Auto || least >= screen.window() {
            return Ok(None);
        }
        shortcuts.longest(layers, pattern, least)
    }
}
