//! The distinct pieces of a bucket, in memory. However many copies a piece has, it is held once.

use xxhash_rust::xxh3::xxh3_64;

use super::piece::{Piece, Window};
use super::slots::{BYTES_PER_ITEM, Slots};

/// A distinct piece.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub piece: Piece,
    /// Where its symbols start in [`Dictionary::symbols`].
    pub offset: u32,
    /// Part of the hash of those symbols.
    tag: u32,
}

const ENTRY_BYTES: usize = size_of::<Entry>() + BYTES_PER_ITEM;

pub(super) enum Insertion {
    New,
    /// The piece was there. This is the position of the later of the two copies.
    Copy(u64),
    Full,
}

pub(super) struct Dictionary {
    window: Window,
    entries: Vec<Entry>,
    symbols: Vec<u8>,
    slots: Slots,
    windows: usize,
    /// The most entries for the present bucket, and for any.
    room: usize,
    max_entries: usize,
    max_symbols: usize,
    max_windows: usize,
}

impl Dictionary {
    /// It takes up to `memory` bytes, and pieces of up to `max_windows` windows in all.
    pub fn new(window: Window, memory: usize, max_windows: usize) -> Self {
        let memory = memory.min(u32::MAX as usize);
        let max_entries = memory / (ENTRY_BYTES + window.bytes(window.len / 4));
        let max_symbols = memory - max_entries * ENTRY_BYTES;
        Self {
            window,
            entries: Vec::with_capacity(max_entries),
            symbols: Vec::with_capacity(max_symbols),
            slots: Slots::with_capacity(max_entries),
            windows: 0,
            room: 0,
            max_entries,
            max_symbols,
            max_windows,
        }
    }

    /// Empties it, for pieces that take `bytes` bytes in a stream.
    pub fn reset(&mut self, bytes: u64) {
        self.room = (bytes / self.window.bytes(1) as u64).min(self.max_entries as u64) as usize;
        self.slots.reset(self.room);
        self.entries.clear();
        self.symbols.clear();
        self.windows = 0;
    }

    pub fn insert(&mut self, piece: Piece, symbols: &[u8]) -> Insertion {
        let hash = xxh3_64(symbols);
        let is_it = |number: usize| {
            let entry = &self.entries[number];
            entry.tag == hash as u32 && self.symbols_of(entry) == symbols
        };
        match self.slots.find(hash, is_it) {
            Ok(number) => {
                let known = &mut self.entries[number].piece;
                let later = known.position.max(piece.position);
                known.position = known.position.min(piece.position);
                known.copies += piece.copies;
                Insertion::Copy(later)
            }
            Err(_) if !self.has_room(piece, symbols) => Insertion::Full,
            Err(slot) => {
                self.slots.fill(slot, self.entries.len());
                let offset = self.symbols.len() as u32;
                self.entries.push(Entry { piece, offset, tag: hash as u32 });
                self.symbols.extend_from_slice(symbols);
                self.windows += piece.windows as usize;
                Insertion::New
            }
        }
    }

    fn has_room(&self, piece: Piece, symbols: &[u8]) -> bool {
        self.entries.len() < self.room
            && self.symbols.len() + symbols.len() <= self.max_symbols
            && self.windows + piece.windows as usize <= self.max_windows
    }

    /// Orders the entries by minimizer, and then by position. It takes no more until it is reset.
    pub fn sort(&mut self) {
        let order = |Entry { piece, .. }: &Entry| (piece.key, piece.position);
        self.entries.sort_unstable_by_key(order);
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The sorted entries, a minimizer at a time.
    pub fn groups(&self) -> impl Iterator<Item = &[Entry]> {
        self.entries.chunk_by(|a, b| a.piece.key == b.piece.key)
    }

    /// Whether one of the sorted entries has this key.
    pub fn holds_key(&self, key: u32) -> bool {
        self.entries.binary_search_by_key(&key, |entry| entry.piece.key).is_ok()
    }

    /// The windows of all entries.
    pub fn windows(&self) -> usize {
        self.windows
    }

    /// The most windows in one group of the sorted entries.
    pub fn largest_group(&self) -> usize {
        self.groups().map(windows_in).max().unwrap_or(0)
    }

    pub fn symbols(&self) -> &[u8] {
        &self.symbols
    }

    pub fn symbols_of(&self, entry: &Entry) -> &[u8] {
        &self.symbols[entry.offset as usize..][..self.window.bytes(entry.piece.windows as usize)]
    }
}

pub(super) fn windows_in(entries: &[Entry]) -> usize {
    entries.iter().map(|entry| entry.piece.windows as usize).sum()
}
