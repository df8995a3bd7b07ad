//! The sizes and places of one level's frames, and the writing of one.

use super::planes::{Kernel, Planes};
use crate::structures::layers::encoding::Frame;
use crate::structures::layers::level::{Cell, Level};

/// A block is cut into as many frames as leaves each this long, and this many times as long as
/// its counts. Short frames are quick to scan.
const MIN_FRAME_BYTES: usize = 504;
const FRAME_TO_COUNTS: usize = 12;

pub(in crate::structures::layers) struct PlainLayout {
    rows: u64,
    pub first_block: u64,
    pub rows_per_frame: usize,
    frames_per_block: usize,
    count_bytes: usize,
    frame_bytes: usize,
    planes: usize,
}

impl PlainLayout {
    pub(super) fn new(level: &Level, payload: usize, first_block: u64) -> Self {
        let (count_bytes, planes) = (8 * level.count_bits().div_ceil(64), level.digit.planes());
        let frames_per_block =
            (payload / MIN_FRAME_BYTES.max(FRAME_TO_COUNTS * count_bytes)).max(1);
        let frame_bytes = payload / frames_per_block / 8 * 8;
        Self {
            rows: level.rows,
            first_block,
            rows_per_frame: (frame_bytes - count_bytes) / (8 * planes) * 64,
            frames_per_block,
            count_bytes,
            frame_bytes,
            planes,
        }
    }

    pub fn rows_per_block(&self) -> usize {
        self.rows_per_frame * self.frames_per_block
    }

    pub(super) fn end_block(&self) -> u64 {
        self.first_block + self.rows.div_ceil(self.rows_per_block() as u64)
    }

    /// The anchor of a frame that holds `rows` rows: a multiple of 64 near its middle.
    #[inline]
    pub fn anchor(&self, rows: usize) -> usize {
        rows.min(self.rows_per_frame / 2) / 64 * 64
    }

    #[inline]
    pub(super) fn frame(&self, number: u64) -> Frame {
        let (block, slot) = match self.frames_per_block as u64 {
            1 => (number, 0),
            frames => (number / frames, number % frames),
        };
        let first_row = number * self.rows_per_frame as u64;
        Frame {
            number,
            block: self.first_block + block,
            offset: slot as usize * self.frame_bytes,
            first_row,
            rows: (self.rows - first_row).min(self.rows_per_frame as u64) as usize,
        }
    }

    #[inline]
    pub(super) fn planes<'a>(&self, frame: &'a [u8]) -> Planes<'a> {
        let bytes = &frame[self.count_bytes..];
        Planes { bytes, stride: self.rows_per_frame / 8, count: self.planes }
    }

    /// Names a byte of each cache line of the planes that holds any of the rows `first..=last`.
    #[inline]
    pub(super) fn lines(&self, first: usize, last: usize, mut line: impl FnMut(usize)) {
        let mut base = self.count_bytes;
        for _ in 0..self.planes {
            let mut at = first / 8;
            while at < last / 8 {
                line(base + at);
                at += 64;
            }
            line(base + last / 8);
            base += self.rows_per_frame / 8;
        }
    }

    /// Fills frame `slot` of a zeroed block with `cells` and the `counts` at its anchor.
    pub fn write_frame<C: Cell>(
        &self,
        level: &Level,
        (block, slot): (&mut [u8], usize),
        cells: &[C],
        counts: impl Iterator<Item = u64>,
    ) {
        let frame = &mut block[slot * self.frame_bytes..][..self.frame_bytes];
        let (head, planes) = frame.split_at_mut(self.count_bytes);
        level.write_counts(head, counts);
        let (kernel, count, stride) = (Kernel::fastest(), self.planes, self.rows_per_frame / 8);
        if size_of::<C>() == 1 {
            return kernel.split(bytemuck::cast_slice(cells), count, planes, stride);
        }
        let mut bytes = [0; 1024];
        for (part, cells) in cells.chunks(bytes.len()).enumerate() {
            for low in (0..count).step_by(8) {
                let out = &mut planes[low * stride + part * bytes.len() / 8..];
                for (byte, &cell) in bytes.iter_mut().zip(cells) {
                    *byte = (cell.into() as u16 >> low) as u8;
                }
                kernel.split(&bytes[..cells.len()], (count - low).min(8), out, stride);
            }
        }
    }
}
