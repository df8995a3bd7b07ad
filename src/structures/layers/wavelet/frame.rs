//! Reading a frame: a value's codeword, and the descent of two rows along it.

use super::bits::{BitVector, PartialRank};
use super::code::codeword;
use super::kernel::Kernel;
use super::layout::{DepthRecord, FrameHeader, FrameShape, LINE_BYTES, Trailer, UNIT_BITS};
use crate::storage::prefetch;
use crate::structures::fields;
use crate::structures::layers::level::Level;

pub(super) struct FrameReader<'a> {
    pub bytes: &'a [u8],
    pub trailer: Trailer,
    pub header: FrameHeader,
}

impl<'a> FrameReader<'a> {
    /// `bytes` starts with a frame of `level`.
    #[inline(always)]
    pub fn new(shape: &FrameShape, level: &Level, bytes: &'a [u8]) -> Self {
        let (bytes, trailer) = (&bytes[..shape.bytes], shape.trailer(level));
        Self { bytes, trailer, header: FrameHeader::read(&bytes[trailer.header..]) }
    }

    #[inline(always)]
    pub fn bits(&self) -> BitVector<'a> {
        BitVector::new(self.bytes, &self.header)
    }

    #[inline(always)]
    pub fn records(&self) -> &'a [[u8; DepthRecord::BYTES]] {
        self.bytes[self.trailer.records(self.header.depths)..self.trailer.values].as_chunks().0
    }

    /// Has the processor load the flags, which every depth reads.
    #[inline(always)]
    pub fn prefetch_flags(&self) {
        (LINE_BYTES..self.header.fills())
            .step_by(LINE_BYTES)
            .for_each(|at| prefetch(self.bytes, at));
    }

    /// The codeword of `value` and its length, if the value occurs.
    #[inline(always)]
    fn codeword(&self, kernel: impl Kernel, value: usize) -> Option<(u16, usize)> {
        let set = self.bytes[self.trailer.values..self.trailer.header].as_chunks().0;
        let word = |number: usize| set.get(number).map_or(0, |word| u64::from_le_bytes(*word));
        let own = word(value / 64) << (63 - value % 64);
        if own >> 63 == 0 {
            return None;
        }
        let [a, b, c, d] = [word(0), word(1), word(2), word(3)];
        let [a, b, c, d] = [a.count_ones(), b.count_ones(), c.count_ones(), d.count_ones()];
        let smaller = ([0, a, a + b, a + b + c][value / 64 % 4] + own.count_ones() - 1) as usize;
        let all = (a + b + c + d) as usize;
        let (lengths, records) =
            (&self.bytes[self.trailer.lengths(self.header.depths, all)..], self.records());
        let len = usize::from(lengths[smaller / 2] >> (smaller % 2 * 4) & 15).min(records.len());
        // Its leaf follows the inner nodes of its depth, and the smaller values of its length.
        let inner =
            |depth: usize| records.get(depth).map_or(0, |x| DepthRecord::read(x).inner_nodes);
        let node =
            usize::from(inner(len)) + kernel.equal_nibbles(lengths, smaller, len as u8) as usize;
        Some((codeword(node, len, inner), len))
    }

    /// Starts to take two `rows` of the frame down to the leaf of `value`.
    #[inline(always)]
    pub fn descend(
        &self,
        kernel: impl Kernel,
        level: &Level,
        value: usize,
        rows: [usize; 2],
    ) -> Descent<'a> {
        // Both rows of a value that does not occur are at its leaf, at position zero.
        let (codeword, len, positions) = match self.codeword(kernel, value) {
            Some((codeword, len)) => (codeword, len, [rows[0] as u16, rows[1] as u16]),
            None => (0, 0, [0; 2]),
        };
        Descent {
            bits: self.bits(),
            records: &self.records()[..len],
            codeword,
            positions,
            partial: Default::default(),
            counts: &self.bytes[self.trailer.counts..],
            count_field: level.count_field(value),
        }
    }
}

/// Two rows on their way down a matrix. Each depth takes [`Self::begin`] and then [`Self::finish`].
pub(super) struct Descent<'a> {
    pub bits: BitVector<'a>,
    /// The depths that are left, and the turns at them.
    records: &'a [[u8; DepthRecord::BYTES]],
    codeword: u16,
    /// Among the rows of the current depth.
    pub positions: [u16; 2],
    partial: [PartialRank; 2],
    /// The value's count turns a position at the leaf into a rank in the level.
    counts: &'a [u8],
    count_field: (usize, u32),
}

impl Descent<'_> {
    /// The current depth and the turn there, unless the leaf is reached.
    #[inline(always)]
    pub fn next(&self) -> Option<(DepthRecord, bool)> {
        self.records.first().map(|record| (DepthRecord::read(record), self.codeword & 1 == 1))
    }

    /// Returns false, having done nothing, once the leaf is reached.
    #[inline(always)]
    pub fn begin(&mut self, kernel: impl Kernel) -> bool {
        let Some((record, _)) = self.next() else { return false };
        let first = u32::from(record.first_unit) * UNIT_BITS as u32;
        let low = self.bits.begin_rank(kernel, first + u32::from(self.positions[0]));
        let high = match self.positions[0] == self.positions[1] {
            true => low,
            false => self.bits.begin_rank(kernel, first + u32::from(self.positions[1])),
        };
        self.partial = [low, high];
        self.bits.prefetch(low);
        self.bits.prefetch(high);
        true
    }

    #[inline(always)]
    pub fn finish(&mut self, kernel: impl Kernel) {
        let Some((record, turn)) = self.next() else { return };
        let low = self.bits.finish_rank(kernel, self.partial[0]);
        let high = match self.positions[0] == self.positions[1] {
            true => low,
            false => self.bits.finish_rank(kernel, self.partial[1]),
        };
        for (position, rank) in self.positions.iter_mut().zip([low, high]) {
            let ones = rank.wrapping_sub(record.ones_before);
            let (left, right) = (position.wrapping_sub(ones), record.zeros.wrapping_add(ones));
            *position = std::hint::select_unpredictable(turn, right, left);
        }
        (self.records, self.codeword) = (&self.records[1..], self.codeword >> 1);
    }

    /// Goes all the way, and gives the ranks in the level.
    #[inline(always)]
    pub fn ranks(&mut self, kernel: impl Kernel) -> [u64; 2] {
        while self.begin(kernel) {
            self.finish(kernel);
        }
        self.ranks_at_leaf()
    }

    #[inline(always)]
    pub fn ranks_at_leaf(&self) -> [u64; 2] {
        let (bit, width) = self.count_field;
        let count = fields::get(self.counts, bit, width);
        self.positions.map(|position| (count + u64::from(position)) & ((1 << width) - 1))
    }
}
