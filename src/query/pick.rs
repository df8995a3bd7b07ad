//! The places of chosen matches, by their numbers, without listing the others.

use super::found::{Found, RawMatches};
use super::locate::Place;
use super::row_starts::RowStarts;
use super::searcher::Searcher;
use crate::Result;
use crate::ids::Position;

/// The most rows that are taken back to the leaves together.
const BATCH: usize = 256;

impl Searcher {
    /// The places of those of `matches` that have the ascending `numbers` and lie inside a
    /// document, in order. The numbers count the matches in an order of the index's own.
    pub fn pick(&self, matches: &RawMatches, mut numbers: &[u64]) -> Result<Vec<Place>> {
        let (mut starts, mut first) = (Vec::new(), 0);
        for found in &matches.found {
            let end = first + found.len();
            let own = numbers.split_off(..numbers.partition_point(|&number| number < end));
            match (found, own.unwrap_or_default()) {
                (_, []) => {}
                (Found::At(start), _) => starts.push(start.0),
                (Found::Rows(walk), own) => {
                    let mapped_bytes = self.settings.memory / 4;
                    let mut reader =
                        RowStarts::new(&self.segment, walk, &matches.head, mapped_bytes)?;
                    for batch in own.chunks(BATCH) {
                        self.settings.stop.check()?;
                        let row = |number: &u64| walk.rows().start + (number - first);
                        let mut rows = batch.iter().map(row).collect();
                        reader.resolve(&mut rows)?;
                        starts.append(&mut rows);
                    }
                }
            }
            first = end;
        }
        starts.sort_unstable();
        let mut documents = self.segment.documents.cursor();
        let place = |start| documents.place(Position(start), matches.len).transpose();
        starts.into_iter().filter_map(place).collect()
    }
}
