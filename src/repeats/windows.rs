//! Telling which windows of some pieces are equal.
//!
//! A window is looked up by its hash and then compared. Once it has an equal, the next window
//! needs neither: it equals the one after that equal if their last symbols agree. So a long repeat
//! costs one comparison of a whole window, and a symbol for each further one.

use super::dictionary::{Dictionary, Entry, windows_in};
use super::minimizers::RollingHash;
use super::piece::Window;
use super::slots::{BYTES_PER_ITEM, Slots};

/// Differs from the seeds of all schemes, so that windows with one minimizer hash apart.
const SEED: u64 = u64::MAX;

/// One window in the table. Windows are numbered in the order of their pieces.
#[derive(Clone, Copy)]
struct Known {
    /// For the first of some equal windows, how often it occurs.
    count: u64,
    /// Where it starts in the dictionary's symbols.
    offset: u32,
    /// The number of the first window that equals it.
    first: u32,
}

pub(super) const BYTES_PER_WINDOW: usize = size_of::<Known>() + size_of::<u64>() + BYTES_PER_ITEM;

pub(super) struct WindowTable {
    window: Window,
    hash: RollingHash,
    known: Vec<Known>,
    hashes: Vec<u64>,
    /// The windows that are the first of their kind.
    slots: Slots,
    /// The hashes of a piece that is only looked up.
    probes: Vec<u64>,
}

impl WindowTable {
    pub fn new(window: Window, capacity: usize) -> Self {
        Self {
            window,
            hash: RollingHash::new(window.len, window.unit, SEED),
            known: Vec::with_capacity(capacity),
            hashes: Vec::with_capacity(capacity),
            slots: Slots::with_capacity(capacity),
            probes: Vec::new(),
        }
    }

    /// Replaces its content with the windows of `entries`, in their order.
    pub fn load(&mut self, dictionary: &Dictionary, entries: &[Entry]) {
        self.known.clear();
        self.hashes.clear();
        self.slots.reset(windows_in(entries));
        for entry in entries {
            let (symbols, mut equal) = (dictionary.symbols_of(entry), None);
            self.hash.extend(symbols, &mut self.hashes);
            for start in (0..entry.piece.windows as usize).map(|at| at * self.window.unit) {
                let number = self.known.len();
                let found = self.find(dictionary, &symbols[start..], self.hashes[number], equal);
                let first = match found {
                    Ok(earlier) => self.known[earlier].first,
                    Err(slot) => {
                        self.slots.fill(slot, number);
                        number as u32
                    }
                };
                self.known.push(Known { count: 0, offset: entry.offset + start as u32, first });
                self.known[first as usize].count += entry.piece.copies;
                equal = found.ok();
            }
        }
    }

    /// A window of the table that equals the one at the start of `symbols`, or else the slot for
    /// it. `previous` is what this gave for the window before.
    #[inline]
    fn find(
        &self,
        dictionary: &Dictionary,
        symbols: &[u8],
        hash: u64,
        previous: Option<usize>,
    ) -> Result<usize, usize> {
        let (len, unit) = (self.window.bytes(1), self.window.unit);
        let stored =
            |number: usize| &dictionary.symbols()[self.known[number].offset as usize..][..len];
        if let Some(before) = previous
            && let Some(next) = self.known.get(before + 1)
            && next.offset == self.known[before].offset + unit as u32
            && stored(before + 1)[len - unit..].iter().eq(&symbols[len - unit..len])
        {
            return Ok(before + 1);
        }
        self.slots
            .find(hash, |number| self.hashes[number] == hash && stored(number) == &symbols[..len])
    }

    pub fn is_first(&self, number: usize) -> bool {
        self.known[number].first as usize == number
    }

    /// How often the window of this number occurs.
    pub fn count(&self, number: usize) -> u64 {
        self.known[self.known[number].first as usize].count
    }

    /// Replaces the content of `found` with whether each window of `symbols` is in the table.
    pub fn look_up(&mut self, dictionary: &Dictionary, symbols: &[u8], found: &mut Vec<bool>) {
        self.probes.clear();
        self.hash.extend(symbols, &mut self.probes);
        let mut equal = None;
        found.clear();
        found.extend(self.probes.iter().enumerate().map(|(at, &hash)| {
            equal = self.find(dictionary, &symbols[at * self.window.unit..], hash, equal).ok();
            equal.is_some()
        }));
    }
}
