//! The layout of one level: frames of counts and bit planes, each of which answers a rank alone.

use std::ops::Range;

use bytemuck::Pod;

use super::planes::{Kernel, Planes};
use super::schedule::{Digit, Schedule};
use crate::structures::fields;

/// A block is cut into as many frames as leaves each this long, and this many times as long as
/// its counts. Short frames are quick to scan.
const MIN_FRAME_BYTES: usize = 504;
const FRAME_TO_COUNTS: usize = 12;

/// A row's digit, or [`Digit::values`] if the row drops out.
pub(crate) trait Cell: Pod + Send + Into<usize> {
    fn new(value: u32) -> Self;
}

impl Cell for u8 {
    #[inline(always)]
    fn new(value: u32) -> Self {
        value as u8
    }
}

impl Cell for u16 {
    #[inline(always)]
    fn new(value: u32) -> Self {
        value as u16
    }
}

/// Where one digit value's rows begin in the next level, and its count in each frame.
#[derive(Clone, Copy)]
struct Bucket {
    start: u64,
    count_bit: u32,
}

/// A frame's place in the section, and its rows.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub block: u64,
    pub offset: usize,
    pub first_row: u64,
    /// The row of the frame, a multiple of 64 near its middle, before which the counts are taken.
    pub anchor: usize,
}

pub(crate) struct Level {
    pub digit: Digit,
    pub rows: u64,
    pub first_block: u64,
    pub rows_per_frame: usize,
    pub frames_per_block: usize,
    /// One for each value, and one that ends the last.
    buckets: Vec<Bucket>,
    count_bytes: usize,
    frame_bytes: usize,
    pub(super) kernel: Kernel,
}

impl Level {
    /// Lays out all levels from `first_block` on. `totals` holds, level by level, how many rows
    /// have each value. No total reaches 2^49.
    pub fn lay_out(
        schedule: &Schedule,
        mut totals: &[u64],
        payload: usize,
        mut first_block: u64,
    ) -> Vec<Self> {
        let level = |&digit: &Digit| {
            let own = totals.split_off(..digit.values()).unwrap_or_default();
            let level = Self::new(digit, schedule.rows(digit), own, payload, first_block);
            first_block = level.end_block();
            level
        };
        schedule.digits.iter().map(level).collect()
    }

    fn new(digit: Digit, rows: u64, totals: &[u64], payload: usize, first_block: u64) -> Self {
        let mut end = Bucket { start: 0, count_bit: 0 };
        let mut buckets = Vec::with_capacity(totals.len() + 1);
        for &total in totals {
            buckets.push(end);
            end.start += total;
            end.count_bit += u64::BITS - total.leading_zeros();
        }
        buckets.push(end);
        let count_bytes = 8 * end.count_bit.div_ceil(64) as usize;
        let frames_per_block =
            (payload / MIN_FRAME_BYTES.max(FRAME_TO_COUNTS * count_bytes)).max(1);
        let frame_bytes = payload / frames_per_block / 8 * 8;
        let rows_per_frame = (frame_bytes - count_bytes) / (8 * digit.planes()) * 64;
        let kernel = Kernel::fastest();
        Self {
            digit,
            rows,
            first_block,
            rows_per_frame,
            frames_per_block,
            buckets,
            count_bytes,
            frame_bytes,
            kernel,
        }
    }

    pub fn rows_per_block(&self) -> usize {
        self.rows_per_frame * self.frames_per_block
    }

    pub fn end_block(&self) -> u64 {
        self.first_block + self.rows.div_ceil(self.rows_per_block() as u64)
    }

    /// The rows of the next level.
    pub(super) fn survivors(&self) -> u64 {
        self.buckets[self.digit.values()].start
    }

    /// The rows of the next level that come from rows holding `value`.
    #[inline]
    pub(super) fn bucket(&self, value: usize) -> Range<u64> {
        self.buckets[value].start..self.buckets[value + 1].start
    }

    /// The value that leads to `row` of the next level, which is below [`Self::survivors`].
    pub(super) fn value_leading_to(&self, row: u64) -> usize {
        self.buckets.partition_point(|bucket| bucket.start <= row) - 1
    }

    #[inline]
    pub(super) fn frame_of(&self, row: u64) -> u64 {
        row / self.rows_per_frame as u64
    }

    /// The anchor of a frame that holds `rows` rows.
    #[inline]
    pub fn anchor(&self, rows: usize) -> usize {
        rows.min(self.rows_per_frame / 2) / 64 * 64
    }

    #[inline]
    pub(super) fn place(&self, frame: u64) -> Place {
        let (block, slot) = match self.frames_per_block as u64 {
            1 => (frame, 0),
            frames => (frame / frames, frame % frames),
        };
        let first_row = frame * self.rows_per_frame as u64;
        Place {
            block: self.first_block + block,
            offset: slot as usize * self.frame_bytes,
            first_row,
            anchor: self.anchor((self.rows - first_row).min(self.rows_per_frame as u64) as usize),
        }
    }

    /// How many rows of the level hold `value` before the anchor of `frame`.
    #[inline]
    pub(super) fn count_at_anchor(&self, frame: &[u8], value: usize) -> u64 {
        let (bit, end) = (self.buckets[value].count_bit, self.buckets[value + 1].count_bit);
        fields::get(frame, bit as usize, end - bit)
    }

    #[inline]
    pub(super) fn planes<'a>(&self, frame: &'a [u8]) -> Planes<'a> {
        let bytes = &frame[self.count_bytes..];
        Planes { bytes, stride: self.rows_per_frame / 8, count: self.digit.planes() }
    }

    /// How many rows of the level hold `value` before `row` of `frame`. A damaged frame gives any
    /// number.
    #[inline]
    pub(super) fn rank(&self, frame: &[u8], anchor: usize, value: usize, row: usize) -> u64 {
        let between =
            self.kernel.count(self.planes(frame), value, row.min(anchor)..row.max(anchor));
        let count = self.count_at_anchor(frame, value);
        if row < anchor { count.wrapping_sub(between) } else { count + between }
    }

    /// Names a byte of each cache line of the frame that a rank at any of `rows` can read.
    #[inline]
    pub(super) fn lines(
        &self,
        anchor: usize,
        value: usize,
        rows: Range<usize>,
        mut line: impl FnMut(usize),
    ) {
        line(self.buckets[value].count_bit as usize / 8);
        let (first, end) = (rows.start.min(anchor) / 8, rows.end.max(anchor) / 8);
        let mut base = self.count_bytes;
        for _ in 0..self.digit.planes() {
            let mut at = first;
            while at < end {
                line(base + at);
                at += 64;
            }
            line(base + end);
            base += self.rows_per_frame / 8;
        }
    }

    /// Fills frame `slot` of a zeroed block with `cells` and the `counts` at its anchor.
    pub fn write_frame<C: Cell>(
        &self,
        block: &mut [u8],
        slot: usize,
        cells: &[C],
        counts: impl Iterator<Item = u64>,
    ) {
        let frame = &mut block[slot * self.frame_bytes..][..self.frame_bytes];
        let (head, planes) = frame.split_at_mut(self.count_bytes);
        let widths = self.buckets.windows(2).map(|pair| pair[1].count_bit - pair[0].count_bit);
        fields::pack(head, counts.zip(widths));
        let (count, stride) = (self.digit.planes(), self.rows_per_frame / 8);
        if size_of::<C>() == 1 {
            return self.kernel.split(bytemuck::cast_slice(cells), count, planes, stride);
        }
        let mut bytes = [0; 1024];
        for (part, cells) in cells.chunks(bytes.len()).enumerate() {
            for low in (0..count).step_by(8) {
                let out = &mut planes[low * stride + part * bytes.len() / 8..];
                for (byte, &cell) in bytes.iter_mut().zip(cells) {
                    *byte = (cell.into() as u16 >> low) as u8;
                }
                self.kernel.split(&bytes[..cells.len()], (count - low).min(8), out, stride);
            }
        }
    }
}
