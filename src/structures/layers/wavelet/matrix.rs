//! Making the wavelet matrix of a run of rows, and writing it as a frame.

use super::bits::{is_mixed, write_samples, write_units};
use super::code::{Code, Histogram, MAX_DEPTH, SYMBOLS};
use super::kernel::{Kernel, LANES};
use super::layout::{DepthRecord, FrameHeader, FrameShape, LINE_BYTES, UNIT_BITS};
use crate::structures::fields;
use crate::structures::layers::level::Level;

/// The rows of a matrix while they are partitioned.
#[derive(Default)]
pub(super) struct SplitBuffers {
    rows: Vec<u16>,
    ones: Vec<u16>,
}

pub(super) struct Matrix {
    code: Code,
    pub histogram: Histogram,
    records: [DepthRecord; MAX_DEPTH],
    /// The rows that reach each depth as part of an inner node.
    rows: [usize; MAX_DEPTH + 1],
    units: Vec<u16>,
    header: FrameHeader,
    /// The values that occur.
    values: usize,
}

impl Matrix {
    /// `histogram` is that of `cells`, and `code` has a word for each of them.
    #[inline(always)]
    pub fn new(
        kernel: impl Kernel,
        (level, first_row): (&Level, u64),
        (cells, histogram, code): (&[u16], Histogram, Code),
        SplitBuffers { rows: work, ones }: &mut SplitBuffers,
    ) -> Self {
        let mut rows = [0; MAX_DEPTH + 1];
        for &(symbol, len) in code.lengths.iter().filter(|&&(_, len)| len > 0) {
            rows[usize::from(len) - 1] += usize::from(histogram[usize::from(symbol)]);
        }
        (0..MAX_DEPTH).rev().for_each(|depth| rows[depth] += rows[depth + 1]);
        let count: usize = rows.iter().map(|rows| rows.div_ceil(UNIT_BITS)).sum();
        let mut units = vec![0; count + LANES / UNIT_BITS];

        let padded = rows[0].next_multiple_of(LANES);
        if work.len() < padded {
            [&mut *work, &mut *ones].into_iter().for_each(|buffer| buffer.resize(padded, 0));
        }
        work[..rows[0]].copy_from_slice(&cells[..rows[0]]);
        kernel.translate(&code.words, work[..padded].as_chunks_mut().0);
        let (mut records, mut next) = ([DepthRecord::default(); MAX_DEPTH], DepthRecord::default());
        for depth in 0..code.depths {
            // The padding has zero bits, so it ends up after the real rows that have them.
            let (len, padded) = (rows[depth], rows[depth].next_multiple_of(LANES));
            work[len..padded].fill(0);
            let bits = &mut units[usize::from(next.first_unit)..][..padded / UNIT_BITS];
            let zeros =
                kernel.split(depth as u32, &mut work[..padded], ones, bits) - (padded - len);
            let kept = rows[depth + 1].saturating_sub(zeros).min(len - zeros);
            work[zeros..][..kept].copy_from_slice(&ones[..kept]);
            records[depth] =
                DepthRecord { zeros: zeros as u16, inner_nodes: code.inner[depth], ..next };
            next.first_unit += len.div_ceil(UNIT_BITS) as u16;
            next.ones_before = next.ones_before.wrapping_add((len - zeros) as u16);
        }
        units.truncate(count);

        let dropped = code.lengths.last().filter(|x| usize::from(x.0) == level.digit.values());
        let mut header = FrameHeader {
            first_row,
            rows: cells.len(),
            units: count,
            mixed: units.iter().map(|&unit| u16::from(is_mixed(unit))).sum::<u16>().into(),
            full: units.iter().map(|&unit| u16::from(unit == u16::MAX)).sum::<u16>().into(),
            depths: code.depths,
            drop_length: dropped.map_or(0, |&(_, len)| len),
        };
        if header.data() + 2 * header.mixed >= LINE_BYTES + 2 * count {
            (header.units, header.mixed, header.full) = (0, 0, 0);
        }
        let values = code.lengths.len() - usize::from(dropped.is_some());
        Self { code, histogram, records, rows, units, header, values }
    }

    /// The bytes that its bits take.
    pub fn bit_bytes(&self) -> usize {
        let stored = if self.header.units == 0 { self.units.len() } else { self.header.mixed };
        self.header.data() + 2 * stored - LINE_BYTES
    }

    /// The bytes that a frame has for them. One unit more is kept free for the writer.
    pub fn room(&self, shape: &FrameShape, level: &Level) -> usize {
        let lengths = shape.trailer(level).lengths(self.code.depths, self.values);
        (lengths - UNIT_BITS / 8).min(shape.bits_end()) - LINE_BYTES
    }

    /// Fills a zeroed `frame` that has the room. `before` has the count of each value in the rows
    /// of the level before it.
    #[inline(always)]
    pub fn write(
        &self,
        kernel: impl Kernel,
        (shape, level): (&FrameShape, &Level),
        before: &[u64],
        frame: &mut [u8],
    ) {
        let (trailer, depths) = (shape.trailer(level), self.code.depths);
        write_units(frame, &self.header, &self.units);
        self.header.write(&mut frame[trailer.header..]);
        let slots = frame[trailer.records(depths)..trailer.values].as_chunks_mut().0;
        slots.iter_mut().zip(self.records).for_each(|(slot, record)| *slot = record.to_bytes());
        let values = &self.code.lengths[..self.values];
        let lengths = values.iter().map(|&(_, len)| (u64::from(len), 4));
        fields::pack(&mut frame[trailer.lengths(depths, self.values)..], lengths);

        // A count is stored less the position of the value's leaf, which a descent then adds.
        let (mut leaves, mut next_leaf) = ([0; SYMBOLS], self.rows);
        for (value, len) in
            values.iter().map(|&(value, len)| (usize::from(value), usize::from(len)))
        {
            frame[trailer.values + value / 8] |= 1 << (value % 8);
            leaves[value] = next_leaf[len] as u64;
            next_leaf[len] += usize::from(self.histogram[value]);
        }
        let counts = before.iter().zip(leaves).map(|(before, leaf)| before.wrapping_sub(leaf));
        level.write_counts(&mut frame[trailer.counts..], counts);
        write_samples(kernel, frame);
    }

    /// Adds its rows to the count of each value.
    pub fn add_to(&self, counts: &mut [u64]) {
        counts.iter_mut().zip(self.histogram).for_each(|(count, more)| *count += u64::from(more));
    }
}
