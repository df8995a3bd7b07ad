//! The two moves of a merge within one batch: gathering cells along the route, and partitioning
//! the route by the cells. Each uses the vector sieve where there is one, and else counts.

use std::ops::Range;

use bytemuck::Pod;

#[cfg(target_arch = "x86_64")]
use super::sieve::Sieve;
use super::tally::Tally;
use crate::structures::layers::{Cell, Digit};

/// The cells past the rows that a vector may touch.
const SLACK: usize = 64;

pub(super) struct Gatherer<C> {
    #[cfg(target_arch = "x86_64")]
    sieve: Option<Sieve>,
    /// Where each part's cells begin in `by_part`, and where the last end.
    starts: Vec<u32>,
    by_part: Vec<C>,
    cells: Vec<C>,
}

impl<C: Pod> Gatherer<C> {
    /// For batches of up to `rows` rows.
    pub fn new(parts: usize, rows: usize) -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            sieve: Sieve::new(),
            starts: vec![0; parts + 1],
            by_part: vec![C::zeroed(); rows + SLACK],
            cells: vec![C::zeroed(); rows + SLACK],
        }
    }

    /// Counts each part's rows on the route.
    pub fn survey(&mut self, route: &[u8]) {
        let (parts, ends) = (self.starts.len() - 1, &mut self.starts[1..]);
        #[cfg(target_arch = "x86_64")]
        if let Some(sieve) = &mut self.sieve {
            sieve.sort(route, parts.next_power_of_two().ilog2());
            ends.fill(0);
            sieve.runs(|part, end| ends[usize::from(part)] = end as u32);
            return (1..parts).for_each(|part| ends[part] = ends[part].max(ends[part - 1]));
        }
        ends.copy_from_slice(&Tally::of(route, parts).starts()[1..=parts]);
    }

    /// The room for the cells of `part`, which the caller fills.
    pub fn part(&mut self, part: usize) -> &mut [C] {
        &mut self.by_part[self.starts[part] as usize..self.starts[part + 1] as usize]
    }

    /// The cells in the order of the route that was surveyed.
    pub fn gather(&mut self, route: &[u8]) -> &[C] {
        #[cfg(target_arch = "x86_64")]
        if let Some(sieve) = &self.sieve {
            return sieve.unsort(&mut self.by_part, &mut self.cells);
        }
        let mut cursors = [0; 257];
        cursors[..self.starts.len()].copy_from_slice(&self.starts);
        for (cell, &part) in self.cells.iter_mut().zip(route) {
            *cell = self.by_part[cursors[usize::from(part)] as usize];
            cursors[usize::from(part)] += 1;
        }
        &self.cells[..route.len()]
    }
}

/// Partitions a batch tile by tile, so that each stays in the first cache and gives its counts.
pub(super) struct Partitioner {
    #[cfg(target_arch = "x86_64")]
    sieve: Option<Sieve>,
    /// Each tile's route, partitioned.
    tiles: Vec<u8>,
    /// The value and length of each run of `tiles`.
    runs: Vec<(u8, u16)>,
    /// The counts of each value up to the end of each tile, after a row of zeros.
    counts: Vec<u32>,
    values: usize,
    route: Vec<u8>,
}

impl Default for Partitioner {
    fn default() -> Self {
        let (tiles, runs, counts, route) = Default::default();
        Self {
            #[cfg(target_arch = "x86_64")]
            sieve: Sieve::new(),
            tiles,
            runs,
            counts,
            values: 0,
            route,
        }
    }
}

impl Partitioner {
    /// `cuts` ascend, and leave tiles of less than 2^16 rows.
    pub fn run<C: Cell>(
        &mut self,
        digit: Digit,
        route: &[u8],
        cells: &[C],
        cuts: impl Iterator<Item = usize>,
    ) {
        self.values = digit.values();
        self.tiles.clear();
        self.runs.clear();
        self.counts.clear();
        self.counts.resize(self.values, 0);
        let mut start = 0;
        for end in cuts.chain([cells.len()]) {
            let first_run = self.runs.len();
            self.add_tile(digit, &route[start..end], &cells[start..end]);
            let first = self.counts.len();
            self.counts.extend_from_within(first - self.values..);
            for &(value, len) in &self.runs[first_run..] {
                self.counts[first + usize::from(value)] += u32::from(len);
            }
            start = end;
        }

        let mut cursors = [0; 256];
        self.spans().for_each(|(value, span)| cursors[value] = span.start);
        self.route.resize(self.tiles.len(), 0);
        let mut start = 0;
        for &(value, len) in &self.runs {
            let (cursor, len) = (&mut cursors[usize::from(value)], usize::from(len));
            self.route[*cursor..][..len].copy_from_slice(&self.tiles[start..][..len]);
            (*cursor, start) = (*cursor + len, start + len);
        }
    }

    fn add_tile<C: Cell>(&mut self, digit: Digit, route: &[u8], cells: &[C]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(sieve) = &mut self.sieve {
            self.tiles.extend_from_slice(sieve.sort_riders(cells, digit.bits, route));
            let mut start = 0;
            return sieve.runs(|value, end| {
                self.runs.push((value, (end - start) as u16));
                start = end;
            });
        }
        let (tally, first) = (Tally::of(cells, digit.values()), self.tiles.len());
        let runs = tally.counts().enumerate().filter(|&(_, count)| count > 0);
        self.runs.extend(runs.map(|(value, count)| (value as u8, count as u16)));
        let mut cursors = tally.starts();
        let survivors = cursors[digit.values()] as usize;
        self.tiles.resize(first + route.len(), 0);
        let tile = &mut self.tiles[first..];
        for (&part, &cell) in route.iter().zip(cells) {
            let cursor = &mut cursors[cell.into()];
            tile[*cursor as usize] = part;
            *cursor += 1;
        }
        self.tiles.truncate(first + survivors);
    }

    fn spans(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let (totals, mut end) = (&self.counts[self.counts.len() - self.values..], 0);
        totals.iter().enumerate().map(move |(value, &count)| {
            end += count as usize;
            (value, end - count as usize..end)
        })
    }

    /// Each value that occurs, with the route of its rows.
    pub fn buckets(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let occurring = self.spans().filter(|(_, span)| !span.is_empty());
        occurring.map(|(value, span)| (value, &self.route[span]))
    }

    /// The rows that did not drop out.
    pub fn survivors(&self) -> u64 {
        self.route.len() as u64
    }

    /// For each cut, how many rows before it hold each value.
    pub fn counts_at_cuts(&self) -> impl Iterator<Item = &[u32]> {
        self.counts.chunks(self.values).skip(1)
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    fn check_gathering<C: Pod + From<u8> + PartialEq>(route: &[u8], parts: usize, portable: bool) {
        let mut gatherer = Gatherer::<C>::new(parts, route.len());
        #[cfg(target_arch = "x86_64")]
        gatherer.sieve.take_if(|_| portable);
        let cell = |row: usize| C::from((row % 251) as u8);
        gatherer.survey(route);
        for part in 0..parts {
            let rows = (0..route.len()).filter(|&row| usize::from(route[row]) == part);
            gatherer.part(part).copy_from_slice(&rows.map(cell).collect::<Vec<_>>());
        }
        assert!(
            gatherer.gather(route).iter().copied().eq((0..route.len()).map(cell)),
            "{portable}"
        );
    }

    fn check_partitioning<C: Cell>(random: &mut Rng, route: &[u8], digit: Digit, portable: bool) {
        let mut partitioner = Partitioner::default();
        #[cfg(target_arch = "x86_64")]
        partitioner.sieve.take_if(|_| portable);
        let most = digit.values() - usize::from(!digit.drops);
        let cells: Vec<C> =
            route.iter().map(|_| C::new(random.usize(..=most + 9).min(most) as u32)).collect();
        let cuts = (0..route.len()).step_by(random.usize(1..900));
        partitioner.run(digit, route, &cells, cuts.clone());
        let mut rows: Vec<_> = cells.iter().map(|&cell| cell.into()).zip(route).collect();
        for (cut, counts) in cuts.zip(partitioner.counts_at_cuts()).take(3) {
            let count = |value| rows[..cut].iter().filter(|row| row.0 == value).count() as u32;
            assert!(counts.iter().copied().eq((0..digit.values()).map(count)), "{portable}");
        }
        rows.retain(|row| row.0 < digit.values());
        rows.sort_by_key(|row| row.0);
        let buckets = partitioner.buckets();
        assert!(
            buckets.flat_map(|(value, run)| run.iter().map(move |part| (value, part))).eq(rows)
        );
    }

    #[test]
    fn vector_and_portable_moves_agree_with_a_stable_sort() {
        let mut random = Rng::with_seed(8);
        for (round, portable) in (0..64).flat_map(|round| [(round, false), (round, true)]) {
            let parts = [1, 2, 5, 256][round % 4];
            let len = [1, 63, 64, 128, random.usize(1..2000)][round % 5];
            let route: Vec<u8> = (0..len).map(|_| random.usize(..parts) as u8).collect();
            check_gathering::<u8>(&route, parts, portable);
            check_gathering::<u16>(&route, parts, portable);
            check_gathering::<u32>(&route, parts, portable);
            check_gathering::<u64>(&route, parts, portable);
            let digit =
                Digit { layer: 0, shift: 0, bits: round as u32 / 8 + 1, drops: random.bool() };
            match digit.planes() {
                ..=8 => check_partitioning::<u8>(&mut random, &route, digit, portable),
                _ => check_partitioning::<u16>(&mut random, &route, digit, portable),
            }
        }
    }
}
