//! The bit vector of a frame: all depths of its matrix, one after the other.
//!
//! A BWT has long runs, and so have its bits. They are cut into units of 16. A *flag* for each
//! says whether it is mixed. A uniform unit leaves one bit, its *fill*, and only the mixed ones are
//! stored. The three arrays share one set of popcount samples, so a rank is three popcounts of one
//! cache line each.

use super::kernel::{Kernel, Line};
use super::layout::{FIRST_BIT, FrameHeader, LINE_BYTES, UNIT_BITS};
use crate::storage::prefetch;

const LINE_BITS: usize = 8 * LINE_BYTES;

#[derive(Clone, Copy)]
pub(super) struct BitVector<'a> {
    lines: &'a [Line],
    has_flags: bool,
    /// The bits of the frame at which the fills and the stored units begin.
    fills: u32,
    data: u32,
    /// What the flags and the fills add to a rank, since the samples count their ones too.
    excess: u32,
}

/// A rank after its look at the flags, which tells the cache lines that it goes on to read.
#[derive(Clone, Copy, Default)]
pub(super) struct PartialRank {
    fill_bit: u32,
    data_bit: u32,
    /// The bits before the position in its own unit, if that is uniform.
    uniform_bits: u32,
}

impl<'a> BitVector<'a> {
    #[inline(always)]
    pub fn new(frame: &'a [u8], header: &FrameHeader) -> Self {
        Self {
            lines: frame.as_chunks().0,
            has_flags: header.units > 0,
            fills: 8 * header.fills() as u32,
            data: 8 * header.data() as u32,
            excess: ((UNIT_BITS + 1) * header.mixed + header.full) as u32,
        }
    }

    /// The ones of the frame from [`FIRST_BIT`] up to `bit`, and the bit itself. A sample lies
    /// between the two lines of each pair.
    #[inline(always)]
    fn stored_ones(&self, kernel: impl Kernel, bit: u32) -> (u32, bool) {
        let (number, bit) = (bit as usize / LINE_BITS, bit as usize % LINE_BITS);
        let Some(line) = self.lines.get(number) else { return (0, false) };
        let sample = self.lines[0].as_chunks().0[number / 2 % (LINE_BYTES / 2)];
        let (sample, is_after) = (u32::from(u16::from_le_bytes(sample)), number % 2 == 1);
        let (ones, sign) = (kernel.ones(line, bit, is_after), u32::from(is_after).wrapping_sub(1));
        let rank = sample.wrapping_add((ones ^ sign).wrapping_sub(sign));
        (rank, line[bit / 8] >> (bit % 8) & 1 == 1)
    }

    #[inline(always)]
    pub fn begin_rank(&self, kernel: impl Kernel, position: u32) -> PartialRank {
        if !self.has_flags {
            return PartialRank { data_bit: self.data + position, ..PartialRank::default() };
        }
        let (unit, rest) = (position / UNIT_BITS as u32, position % UNIT_BITS as u32);
        let (mixed, is_mixed) = self.stored_ones(kernel, FIRST_BIT as u32 + unit);
        let stored_bits = rest * u32::from(is_mixed);
        PartialRank {
            fill_bit: (self.fills + unit).wrapping_sub(mixed),
            data_bit: mixed.wrapping_mul(UNIT_BITS as u32).wrapping_add(self.data + stored_bits),
            uniform_bits: rest - stored_bits,
        }
    }

    /// Has the processor load what [`Self::finish_rank`] reads.
    #[inline(always)]
    pub fn prefetch(&self, partial: PartialRank) {
        prefetch(self.lines, partial.fill_bit as usize / LINE_BITS);
        prefetch(self.lines, partial.data_bit as usize / LINE_BITS);
    }

    /// The ones before the position, modulo 2^16.
    #[inline(always)]
    pub fn finish_rank(&self, kernel: impl Kernel, partial: PartialRank) -> u16 {
        let stored = self.stored_ones(kernel, partial.data_bit).0;
        if !self.has_flags {
            return stored as u16;
        }
        let (full, is_full) = self.stored_ones(kernel, partial.fill_bit);
        let own = partial.uniform_bits * u32::from(is_full);
        let filled = full.wrapping_mul(UNIT_BITS as u32).wrapping_add(own);
        stored.wrapping_add(filled).wrapping_sub(self.excess) as u16
    }

    #[inline(always)]
    pub fn rank(&self, kernel: impl Kernel, position: u32) -> u16 {
        self.finish_rank(kernel, self.begin_rank(kernel, position))
    }

    /// The units from number `first` on.
    #[inline(always)]
    pub fn units(&self, kernel: impl Kernel, first: usize) -> Units<'a> {
        let mixed = match self.has_flags {
            true => usize::from(self.stored_ones(kernel, (FIRST_BIT + first) as u32).0 as u16),
            false => first,
        };
        Units { bits: *self, unit: first, mixed: mixed.min(first) }
    }
}

pub(super) struct Units<'a> {
    bits: BitVector<'a>,
    unit: usize,
    /// How many before it are stored.
    mixed: usize,
}

impl Units<'_> {
    /// The next unit's bits. Past the last, they are anything.
    #[inline(always)]
    pub fn take(&mut self) -> u16 {
        let (BitVector { has_flags, fills, data, .. }, bytes) =
            (self.bits, self.bits.lines.as_flattened());
        let byte = |at: usize| bytes[at.min(bytes.len() - 1)];
        let bit = |at: usize| byte(at / 8) >> (at % 8) & 1;
        let is_mixed = !has_flags | (bit(FIRST_BIT + self.unit) == 1);
        let fill = u16::from(bit(fills as usize + self.unit - self.mixed)).wrapping_neg();
        let at = data as usize / 8 + 2 * self.mixed;
        (self.unit, self.mixed) = (self.unit + 1, self.mixed + usize::from(is_mixed));
        std::hint::select_unpredictable(
            is_mixed,
            u16::from_le_bytes([byte(at), byte(at + 1)]),
            fill,
        )
    }
}

#[inline(always)]
pub(super) fn is_mixed(unit: u16) -> bool {
    unit.wrapping_add(1) > 1
}

/// Writes `units` to a zeroed frame, as its header says.
#[inline(always)]
pub(super) fn write_units(frame: &mut [u8], header: &FrameHeader, units: &[u16]) {
    let (front, data) = frame.split_at_mut(header.data());
    let data = data.as_chunks_mut().0;
    if header.units == 0 {
        return data.iter_mut().zip(units).for_each(|(slot, unit)| *slot = unit.to_le_bytes());
    }
    let (flags, fills) = front[LINE_BYTES..].split_at_mut(header.fills() - LINE_BYTES);
    let (mut stored, mut fills) = (0, fills.iter_mut());
    // The fills that do not make a byte yet.
    let (mut waiting, mut waiting_bits) = (0u32, 0);
    for (flags, eight) in flags.iter_mut().zip(units.chunks(8)) {
        let mut byte = 0;
        for (number, &unit) in eight.iter().enumerate() {
            let mixed = is_mixed(unit);
            data[stored] = unit.to_le_bytes();
            byte |= u8::from(mixed) << number;
            waiting |= u32::from(unit == u16::MAX) << waiting_bits;
            (stored, waiting_bits) =
                (stored + usize::from(mixed), waiting_bits + u32::from(!mixed));
        }
        *flags = byte;
        if waiting_bits >= 8
            && let Some(fill) = fills.next()
        {
            (*fill, waiting, waiting_bits) = (waiting as u8, waiting >> 8, waiting_bits - 8);
        }
    }
    fills.for_each(|fill| *fill = waiting as u8);
    data[stored] = [0; 2];
}

/// Fills the first line of a frame that is otherwise complete.
#[inline(always)]
pub(super) fn write_samples(kernel: impl Kernel, frame: &mut [u8]) {
    let (samples, rest) = frame.split_at_mut(LINE_BYTES);
    let (pairs, mut ones) = (rest.as_chunks().0.as_chunks::<2>().0, 0);
    for (sample, [first, second]) in samples.as_chunks_mut().0[1..].iter_mut().zip(pairs) {
        ones += kernel.ones(first, 0, false) + kernel.ones(second, 0, false);
        *sample = (ones as u16).to_le_bytes();
    }
}
