//! The sizes that follow from a text and a cover, and the packing of small scratch records.

use crate::Result;
use crate::cover::Cover;
use crate::ids::{Position, Sample};
use crate::storage::{StreamReader, StreamWriter};
use crate::text::Shape;

#[derive(Clone)]
pub(super) struct StringLayout {
    pub cover: Cover,
    /// The text's length in symbols.
    pub len: u64,
    /// Bits in a symbol.
    pub width: u64,
    /// The paper's `m`.
    pub samples: u64,
    /// The meta-symbols of a sample's string: a period of text, rounded up to whole words.
    pub words: usize,
}

impl StringLayout {
    pub fn new(cover: &Cover, shape: Shape) -> Self {
        let width = u64::from(shape.width);
        let samples = cover.next_sample(Position(shape.len)).0;
        let words = (cover.period() * width).div_ceil(64) as usize;
        Self { cover: cover.clone(), len: shape.len, width, samples, words }
    }

    /// The bits of a string. Samples whose strings agree this far are *tied*.
    pub fn depth(&self) -> u64 {
        self.words as u64 * 64
    }

    pub fn text_bytes(&self) -> u64 {
        (self.len * self.width).div_ceil(8)
    }

    /// Samples in a period.
    pub fn residues(&self) -> u64 {
        self.cover.residues().len() as u64
    }

    /// Where a sample's suffix starts in the packed text.
    #[inline]
    pub fn bit_of(&self, sample: Sample) -> u64 {
        self.cover.position(sample).0 * self.width
    }
}

/// Records of `K` numbers of up to 56 bits each, together in as few whole bytes as they need.
#[derive(Clone, Copy)]
pub(super) struct Fields<const K: usize> {
    /// Each field's first byte, and its first bit in that.
    offsets: [usize; K],
    shifts: [u32; K],
    /// The bits from that byte to the next field's.
    strides: [u32; K],
    masks: [u64; K],
    pub size: usize,
}

impl<const K: usize> Fields<K> {
    /// Fields are moved as whole words, which reach this far from a record's start.
    const REACH: usize = 8 * K;

    pub fn new(bits: [u32; K]) -> Self {
        let starts: [u32; K] = std::array::from_fn(|field| bits[..field].iter().sum());
        Self {
            offsets: starts.map(|start| start as usize / 8),
            shifts: starts.map(|start| start % 8),
            strides: std::array::from_fn(|field| (starts[field] % 8 + bits[field]) / 8 * 8),
            masks: bits.map(|bits| u64::MAX >> (64 - bits)),
            size: bits.iter().sum::<u32>().div_ceil(8) as usize,
        }
    }

    /// The limit never bites, but it spares the callers their bounds checks.
    #[inline(always)]
    fn offset(&self, field: usize) -> usize {
        self.offsets[field].min(8 * field)
    }

    #[inline(always)]
    fn pack(&self, values: [u64; K], bytes: &mut [u8]) {
        let mut unfinished_byte = 0;
        for (field, value) in values.into_iter().enumerate() {
            let word = unfinished_byte | value << self.shifts[field];
            bytes[self.offset(field)..][..8].copy_from_slice(&word.to_le_bytes());
            unfinished_byte = word >> self.strides[field];
        }
    }

    #[inline(always)]
    fn unpack(&self, bytes: &[u8]) -> [u64; K] {
        std::array::from_fn(|field| {
            let word = bytemuck::pod_read_unaligned(&bytes[self.offset(field)..][..8]);
            u64::from_le_bytes(word) >> self.shifts[field] & self.masks[field]
        })
    }

    #[inline(always)]
    pub fn write(&self, out: &mut StreamWriter, values: [u64; K]) -> Result<()> {
        if let Some(room) = out.room().get_mut(..Self::REACH) {
            self.pack(values, room);
            out.advance(self.size);
            return Ok(());
        }
        let mut words = [0u64; K];
        self.pack(values, bytemuck::cast_slice_mut(&mut words));
        out.write(&bytemuck::cast_slice(&words)[..self.size])
    }

    #[inline(always)]
    pub fn read(&self, from: &mut StreamReader) -> Result<Option<[u64; K]>> {
        if let Some(bytes) = from.buffered().get(..Self::REACH) {
            let values = self.unpack(bytes);
            from.consume(self.size);
            return Ok(Some(values));
        }
        self.read_across_pages(from)
    }

    /// Hands `take` at least one record and at most `limit`, until it says to stop.
    #[inline(always)]
    pub fn read_some(
        &self,
        from: &mut StreamReader,
        limit: usize,
        mut take: impl FnMut([u64; K]) -> bool,
    ) -> Result<()> {
        let (page, end, mut at) = (from.buffered(), limit * self.size, 0);
        while let Some(bytes) = page.get(at..at + Self::REACH).filter(|_| at < end) {
            at += self.size;
            if !take(self.unpack(bytes)) {
                break;
            }
        }
        from.consume(at);
        if at == 0 {
            take(self.read_across_pages(from)?.ok_or_else(|| from.ended_early())?);
        }
        Ok(())
    }

    #[cold]
    fn read_across_pages(&self, from: &mut StreamReader) -> Result<Option<[u64; K]>> {
        if from.fill()?.is_empty() {
            return Ok(None);
        }
        let mut words = [0u64; K];
        from.read_exact(&mut bytemuck::cast_slice_mut(&mut words)[..self.size])?;
        Ok(Some(self.unpack(bytemuck::cast_slice(&words))))
    }
}
