//! The index that the paper sets out to beat: all `n` suffixes, sorted externally.
//!
//! It names the first 64 bits of every suffix with one sort, and gives only the ties to DC3. The
//! array has four bytes a symbol and no LCPs. A count bisects it, at two reads a probe.

use std::cmp::Ordering;
use std::ops::Range;

use super::Workbench;
use crate::build::order::dc3::sort_suffixes;
use crate::build::order::reduced::{Reducer, name_word};
use crate::build::{Workspace, ingest};
use crate::cover::Cover;
use crate::ids::Position;
use crate::storage::{Cache, Contents, Folder, Section, Stream};
use crate::text::{Documents, Packed, Text};
use crate::{Error, Input, InputOptions, Result, Symbols};

const SECTION: &str = "array";
const LABEL: &str = "prefixes";
/// Stands in the draft of the array for a suffix that its first word does not place.
const TIED: u32 = u32::MAX;
/// DC3 keeps a flag beside each 32-bit name.
const MAX_SYMBOLS: usize = 1 << 30;

/// The full suffix array of one document, beside its packed text.
pub struct FullArray {
    folder: Folder,
    text: Text,
    array: Section,
    symbols: u64,
}

impl FullArray {
    /// Stores the text as an index's build does, and sorts it within the workbench's budget.
    pub fn build(bench: &Workbench, document: Symbols) -> Result<Self> {
        if document.len() > MAX_SYMBOLS {
            return Err(Error::argument("the full suffix array takes at most 2^30 symbols"));
        }
        let (work, cache) = (&bench.work, Cache::bounded(bench.cache_blocks));
        let folder =
            Folder::new(work.scratch.device(), &cache, bench.folder.clone(), Contents::new());
        let input = Input::documents([document]);
        ingest::run(work, &folder, &|_, _| Cover::new(0), input, &InputOptions::default())?;
        let (text, symbols) = (Text::open(&folder)?, Documents::open(&folder)?.symbols());

        let (draft, names) = name_prefixes(work, &text, symbols)?;
        let (mut ties, mut draft) =
            (sort_suffixes::<u32>(work, names, text.shape().len)?, draft.drain());
        let section = folder.create(SECTION)?;
        let mut array = section.appender(0, 0);
        while let Some(start) = draft.next::<u32>()? {
            let tie = if start == TIED { ties.next()? } else { None };
            array.write(&tie.map_or(start, |placed| placed.tag).to_le_bytes())?;
        }
        array.finish()?;
        section.finish(&[])?;
        Ok(Self { array: folder.open(SECTION)?, folder, text, symbols })
    }

    /// Forgets every block that was brought in.
    pub fn drop_cache(&self) {
        self.folder.cache().clear();
    }

    /// Counts by binary search.
    pub fn count(&self, pattern: &Symbols) -> Result<u64> {
        self.rows(pattern).map(|rows| rows.end - rows.start)
    }

    /// Where the pattern starts, in suffix order.
    pub fn locate(&self, pattern: &Symbols) -> Result<Vec<u64>> {
        self.rows(pattern)?.map(|row| self.start(row)).collect()
    }

    /// Counts without the array, by one scan of the text.
    pub fn scan(&self, pattern: &Symbols) -> Result<u64> {
        let Some(pattern) = self.encode(pattern) else { return Ok(0) };
        let pattern: Vec<u32> = pattern.codes().collect();
        let (mut window, mut count) = (Vec::new(), 0);
        scan_codes(&self.text, self.symbols, |codes| {
            window.drain(..window.len().saturating_sub(pattern.len() - 1));
            window.extend_from_slice(codes);
            count += window.windows(pattern.len()).filter(|&part| part == pattern).count() as u64;
            Ok(())
        })?;
        Ok(count)
    }

    fn encode(&self, pattern: &Symbols) -> Option<Packed> {
        match pattern {
            _ if pattern.is_empty() => None,
            Symbols::Bytes(bytes) => self.text.alphabet().encode(bytes),
            Symbols::Tokens(tokens) => self.text.alphabet().encode(tokens),
        }
    }

    fn start(&self, row: u64) -> Result<u64> {
        let mut word = [0; 4];
        self.array.read(4 * row, &mut word)?;
        Ok(u32::from_le_bytes(word).into())
    }

    /// The searches for the two ends share their probes until one of them matches.
    fn rows(&self, pattern: &Symbols) -> Result<Range<u64>> {
        let Some(pattern) = self.encode(pattern) else { return Ok(0..0) };
        let mut rows = 0..self.symbols;
        while !rows.is_empty() {
            let middle = rows.start.midpoint(rows.end);
            match self.compare(middle, &pattern)? {
                Ordering::Less => rows.start = middle + 1,
                Ordering::Greater => rows.end = middle,
                Ordering::Equal => {
                    let first = self.first_past(rows.start..middle, &pattern, Ordering::Less)?;
                    let end = self.first_past(middle + 1..rows.end, &pattern, Ordering::Equal)?;
                    return Ok(first..end);
                }
            }
        }
        Ok(rows)
    }

    fn first_past(&self, mut rows: Range<u64>, pattern: &Packed, order: Ordering) -> Result<u64> {
        while !rows.is_empty() {
            let middle = rows.start.midpoint(rows.end);
            if self.compare(middle, pattern)? <= order {
                rows.start = middle + 1;
            } else {
                rows.end = middle;
            }
        }
        Ok(rows.start)
    }

    /// A row's suffix against the pattern. A suffix that ends inside the pattern comes first.
    fn compare(&self, row: u64, pattern: &Packed) -> Result<Ordering> {
        let start = self.start(row)?;
        let len = pattern.len().min(self.symbols.saturating_sub(start) as usize);
        let common = self.text.common_bits(Position(start), pattern, 0..len)?;
        Ok(if common < len as u64 * u64::from(pattern.width()) {
            if pattern.bit(common) { Ordering::Less } else { Ordering::Greater }
        } else {
            len.cmp(&pattern.len())
        })
    }
}

/// Shows `visit` the first `symbols` codes, in pieces that are whole blocks.
fn scan_codes(
    text: &Text,
    symbols: u64,
    mut visit: impl FnMut(&[u32]) -> Result<()>,
) -> Result<()> {
    let (step, mut codes) = (8 * text.payload(), Vec::new());
    for start in (0..symbols).step_by(step) {
        text.codes(start..symbols.min(start + step as u64), &mut codes)?;
        visit(&codes)?;
    }
    Ok(())
}

/// Sorts the suffixes by their first word. Gives a draft of the array, and the tied names' text.
fn name_prefixes(work: &Workspace, text: &Text, symbols: u64) -> Result<(Stream, Stream)> {
    let (width, page) = (text.shape().width, work.scratch.stream_cost());
    let per_word = u64::from(64 / width);
    let mut prefixes = work.sorter::<u32, 3>(LABEL, page, 3);
    let (mut word, mut taken) = (0u64, 0u64);
    // Starts are stored inverted: of equal words, those padded at the text's end then come first.
    let mut take = |code: u32| {
        (word, taken) = (word << width | u64::from(code), taken + 1);
        let Some(start) = taken.checked_sub(per_word) else { return Ok(()) };
        let key = word << (64 % width);
        prefixes.push([(key >> 32) as u32, key as u32, !(start as u32)])
    };
    scan_codes(text, symbols, |codes| codes.iter().try_for_each(|&code| take(code)))?;
    (1..per_word).try_for_each(|_| take(0))?;

    let mut prefixes = prefixes.finish_within(work.memory / 2)?;
    let mut names = work.sorter::<u32, 2>(LABEL, prefixes.memory() + page, 1);
    let mut draft = work.scratch.spool(LABEL).writer();
    let (mut rank, mut first_rank) = (0, 0);
    while let Some([high, low, inverted]) = prefixes.next()? {
        let (start, next) = (!inverted, prefixes.peek()?);
        let is_whole = u64::from(start) + per_word <= symbols;
        let goes_on = is_whole && next.is_some_and(|next| next[..2] == [high, low]);
        let tied = goes_on || rank > first_rank;
        names.push([start, name_word(first_rank, tied)])?;
        draft.push(&if tied { TIED } else { start })?;
        rank += 1;
        first_rank = if goes_on { first_rank } else { rank };
    }
    drop(prefixes);
    let (mut names, mut reducer) = (names.finish_within(work.memory - page)?, Reducer::new(work));
    while let Some([start, name]) = names.next()? {
        reducer.push(start, name, start)?;
    }
    Ok((draft.finish()?, reducer.finish()?))
}
