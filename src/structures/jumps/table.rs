//! An array of bit-packed records, addressed by number.
//!
//! No record straddles two blocks. A *fenced* table has further levels, each with the first record
//! of every block of the level below. A search inside a known range of records starts at the
//! lowest level where that range spans at most two blocks, so its reads depend on the length of
//! the range and not on that of the table.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use crate::Result;
use crate::ids::bits_for;
use crate::storage::{Appender, Section, SectionWriter, Sweep};
use crate::structures::fields;

/// The bytes that a check reads at a time.
const CHECK_BYTES: usize = 1 << 20;

/// What the levels above the records hold. They are the inner nodes of a static B-tree.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fences {
    /// There are no such levels.
    None,
    /// A fence is a copy of the first record of a block.
    Copied,
    /// The last field of a fence is the least since the fence before, which is how LCPs combine.
    LeastLast,
}

#[derive(Clone, Copy)]
struct FenceLevel {
    first_block: u64,
    len: u64,
}

/// Where the records of `F` fields lie in a section.
#[derive(Clone)]
pub(crate) struct TableLayout<const F: usize> {
    widths: [u32; F],
    record_bits: usize,
    per_block: u64,
    fences: Fences,
    levels: Vec<FenceLevel>,
}

impl<const F: usize> TableLayout<F> {
    /// Records whose fields are at most `maxima`, each below 2^56. It holds none yet.
    pub fn new(payload: usize, maxima: [u64; F], fences: Fences) -> Self {
        let widths = maxima.map(bits_for);
        let record_bits = widths.iter().sum::<u32>() as usize;
        let per_block = (8 * payload / record_bits) as u64;
        Self { widths, record_bits, per_block, fences, levels: Vec::new() }
    }

    /// Makes room for `len` records, at least one, from `first_block` on.
    pub fn placed(mut self, mut first_block: u64, mut len: u64) -> Self {
        loop {
            self.levels.push(FenceLevel { first_block, len });
            len = len.div_ceil(self.per_block);
            first_block += len;
            if len <= 1 || self.fences == Fences::None {
                return self;
            }
        }
    }

    pub fn len(&self) -> u64 {
        self.levels[0].len
    }

    pub fn per_block(&self) -> u64 {
        self.per_block
    }

    /// The number of levels.
    pub fn height(&self) -> usize {
        self.levels.len()
    }

    /// The first block after the table.
    pub fn end_block(&self) -> u64 {
        let top = self.levels[self.height() - 1];
        top.first_block + top.len.div_ceil(self.per_block)
    }

    fn decode(&self, block: &[u8], slot: u64) -> [u64; F] {
        let mut bit = slot as usize * self.record_bits;
        self.widths.map(|width| {
            bit += width as usize;
            fields::get(block, bit - width as usize, width)
        })
    }

    fn decode_all(&self, level: usize, node: u64, block: &[u8]) -> impl Iterator<Item = [u64; F]> {
        let held = self.levels[level].len.saturating_sub(node * self.per_block);
        (0..held.min(self.per_block)).map(move |slot| self.decode(block, slot))
    }
}

/// Picks the fences out of the records of one level.
#[derive(Default)]
struct FencePicker {
    records: u64,
    least: u64,
}

impl FencePicker {
    /// Takes the next record, and returns its fence if it starts a block.
    fn see<const F: usize>(
        &mut self,
        layout: &TableLayout<F>,
        mut record: [u64; F],
    ) -> Option<[u64; F]> {
        self.least = self.least.min(record[F - 1]);
        self.records += 1;
        if !(self.records - 1).is_multiple_of(layout.per_block) {
            return None;
        }
        if layout.fences == Fences::LeastLast {
            record[F - 1] = std::mem::replace(&mut self.least, u64::MAX);
        }
        Some(record)
    }
}

pub(crate) struct Table<const F: usize> {
    pub section: Section,
    pub layout: TableLayout<F>,
}

impl<const F: usize> Table<F> {
    /// Leaves searches nothing but bisection.
    #[cfg(feature = "lab")]
    pub fn forget_fences(&mut self) {
        self.layout.levels.truncate(1);
    }

    pub fn get(&self, index: u64) -> Result<[u64; F]> {
        self.get_at(0, index)
    }

    fn get_at(&self, level: usize, index: u64) -> Result<[u64; F]> {
        let (FenceLevel { first_block, len }, per_block) =
            (self.layout.levels[level], self.layout.per_block);
        if index >= len {
            return Err(self.section.corrupt(format!("record {index} is asked for, of {len}")));
        }
        let block = self.section.block(first_block + index / per_block)?;
        Ok(self.layout.decode(&block, index % per_block))
    }

    /// The records in block number `node` of a level.
    pub fn node(&self, level: usize, node: u64) -> Result<Vec<[u64; F]>> {
        let block = self.section.block(self.layout.levels[level].first_block + node)?;
        Ok(self.layout.decode_all(level, node, &block).collect())
    }

    /// The last record of `range` that `precedes`. Those that do must be a prefix of the range.
    pub fn predecessor(
        &self,
        range: Range<u64>,
        precedes: impl Fn([u64; F]) -> bool,
    ) -> Result<Option<[u64; F]>> {
        self.search(0, range, &precedes)?.map(|index| self.get(index)).transpose()
    }

    fn search(
        &self,
        level: usize,
        mut range: Range<u64>,
        precedes: &dyn Fn([u64; F]) -> bool,
    ) -> Result<Option<u64>> {
        let (start, per_block) = (range.start, self.layout.per_block);
        let blocks = start / per_block..range.end.div_ceil(per_block);
        if blocks.end > blocks.start + 2 && level + 1 < self.layout.height() {
            let fence = self.search(level + 1, blocks.start + 1..blocks.end, precedes)?;
            let first = fence.unwrap_or(blocks.start) * per_block;
            range = start.max(first)..range.end.min(first + per_block);
        }
        while range.start < range.end {
            let middle = range.start.midpoint(range.end);
            if precedes(self.get_at(level, middle)?) {
                range.start = middle + 1;
            } else {
                range.end = middle;
            }
        }
        Ok((range.start > start).then(|| range.start - 1))
    }

    /// Checks in one scan that every record is `valid`, given its number, and that the fences
    /// match the records.
    pub fn check(&self, what: &str, mut valid: impl FnMut(u64, [u64; F]) -> bool) -> Result<()> {
        let (layout, mut sweep) = (&self.layout, Sweep::new(&self.section, CHECK_BYTES));
        let mut expected = None;
        for (height, level) in layout.levels.iter().enumerate() {
            let (mut records, mut fences) = (DefaultHasher::new(), DefaultHasher::new());
            let mut picker = FencePicker::default();
            for node in 0..level.len.div_ceil(layout.per_block) {
                for record in
                    layout.decode_all(height, node, sweep.block(level.first_block + node)?)
                {
                    let number = picker.records;
                    if height > 0 {
                        record.hash(&mut records);
                    } else if !valid(number, record) {
                        return Err(self.section.corrupt(format!("{what} {number} is impossible")));
                    }
                    if let Some(fence) = picker.see(layout, record) {
                        fence.hash(&mut fences);
                    }
                }
            }
            if expected.replace(fences.finish()).is_some_and(|sum| sum != records.finish()) {
                return Err(self.section.corrupt(format!("a fence differs from its {what}")));
            }
        }
        Ok(())
    }
}

/// Takes the records in order. Beside its buffer it holds a block for each level of fences.
pub(crate) struct TableWriter<const F: usize> {
    layout: TableLayout<F>,
    levels: Vec<(Appender, FencePicker)>,
}

impl<const F: usize> TableWriter<F> {
    pub fn new(section: &SectionWriter, layout: &TableLayout<F>, mut buffer_bytes: usize) -> Self {
        let mut open = |level: &FenceLevel| {
            let appender = section.appender(level.first_block, std::mem::take(&mut buffer_bytes));
            (appender, FencePicker::default())
        };
        Self { levels: layout.levels.iter().map(&mut open).collect(), layout: layout.clone() }
    }

    pub fn push(&mut self, mut record: [u64; F]) -> Result<()> {
        for (appender, picker) in &mut self.levels {
            let slot = (picker.records % self.layout.per_block) as usize;
            let block = if slot == 0 { appender.block()? } else { appender.last_block() };
            let mut bit = slot * self.layout.record_bits;
            for (value, width) in record.into_iter().zip(self.layout.widths) {
                debug_assert!(value >> width == 0);
                fields::put(block, bit, value);
                bit += width as usize;
            }
            let Some(fence) = picker.see(&self.layout, record) else { break };
            record = fence;
        }
        Ok(())
    }

    /// Adds records of zeros until the next one has the number `index`.
    pub fn skip_to(&mut self, index: u64) -> Result<()> {
        debug_assert!((self.levels[0].1.records..=self.layout.len()).contains(&index));
        (self.levels[0].1.records..index).try_for_each(|_| self.push([0; F]))
    }

    pub fn finish(mut self) -> Result<()> {
        self.skip_to(self.layout.len())?;
        self.levels.into_iter().try_for_each(|(appender, _)| appender.finish())
    }
}
