//! Uniform samples of a pattern's hits, without replacement.
//!
//! The raw matches of all segments are numbered, and numbers are drawn until enough of them lie
//! inside a document. Only those are traced to the text. A sample that is too large for memory, or
//! one of near matches, is taken from the list of all hits as it passes.

use std::collections::HashMap;

use fastrand::Rng;

use super::locate::Sample;
use super::{Hit, Index, Pattern, QueryOptions};
use crate::Result;

/// The most memory that one draw takes: in the shuffle, on its way to the text, and as a hit.
const BYTES_PER_DRAW: usize = 256;

/// The numbers below `len` in a random order: a Fisher-Yates shuffle that stores only its swaps.
struct Shuffle {
    len: u64,
    drawn: u64,
    swapped: HashMap<u64, u64>,
}

impl Shuffle {
    fn draw(&mut self, random: &mut Rng) -> u64 {
        let (first, chosen) = (self.drawn, random.u64(self.drawn..self.len));
        self.drawn += 1;
        let displaced = self.swapped.remove(&first).unwrap_or(first);
        if chosen == first {
            displaced
        } else {
            self.swapped.insert(chosen, displaced).unwrap_or(chosen)
        }
    }
}

impl Index {
    /// `size` hits, or all if there are fewer.
    pub(super) fn sample(
        &self,
        pattern: Pattern,
        size: u64,
        options: &QueryOptions,
    ) -> Result<Sample> {
        // The generator's streams for neighbouring seeds are related, and those of their forks not.
        let mut random = options.seed.map_or_else(Rng::new, |seed| Rng::with_seed(seed).fork());
        let size = size.min(options.limit.unwrap_or(u64::MAX));
        if !options.is_near()
            && let Some(hits) = self.draw(pattern.clone(), size, options, &mut random)?
        {
            return Ok(Sample::Drawn(hits.into_iter()));
        }
        let all = QueryOptions { sample: None, limit: None, sorted: true, ..options.clone() };
        let left = self.count_with(&pattern, &all)?;
        Ok(Sample::Passing { hits: self.locate_with(pattern, &all)?, wanted: size, left, random })
    }

    /// The sample, unless its draws outgrow the memory.
    fn draw(
        &self,
        pattern: Pattern,
        size: u64,
        options: &QueryOptions,
        random: &mut Rng,
    ) -> Result<Option<Vec<Hit>>> {
        let (settings, mut parts, mut total) = (self.settings(options)?, Vec::new(), 0);
        for (strand, pattern) in self.strands(pattern, options)? {
            for number in 0..self.segments().len() {
                if let Some(matches) = self.searcher(number, &settings)?.find(&pattern)? {
                    let numbers = total..total + matches.total();
                    total = numbers.end;
                    parts.push((strand, pattern.len(), number, matches, numbers));
                }
            }
        }
        let (mut shuffle, mut hits) =
            (Shuffle { len: total, drawn: 0, swapped: HashMap::new() }, Vec::new());
        while let missing @ 1.. = (size - hits.len() as u64).min(total - shuffle.drawn) {
            if shuffle.drawn + missing > (settings.memory / BYTES_PER_DRAW) as u64 {
                return Ok(None);
            }
            let mut drawn: Vec<u64> = (0..missing).map(|_| shuffle.draw(random)).collect();
            drawn.sort_unstable();
            for &(strand, len, segment, ref matches, ref numbers) in &parts {
                let [from, to] =
                    [numbers.start, numbers.end].map(|end| drawn.partition_point(|&it| it < end));
                if from == to {
                    continue;
                }
                let own: Vec<u64> = drawn[from..to].iter().map(|it| it - numbers.start).collect();
                let searcher = self.searcher(segment, &settings)?;
                hits.extend(searcher.pick(matches, &own)?.into_iter().map(|(document, start)| {
                    let document = searcher.first_document() + document;
                    Hit { document, start, end: start + len, strand, mismatches: 0 }
                }));
            }
        }
        hits.sort_unstable();
        Ok(Some(hits))
    }
}
