//! What is known of one level without reading its frames: its rows, and the total of each value.

use std::ops::Range;

use bytemuck::Pod;

use super::schedule::{Digit, Schedule};
use crate::structures::fields;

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

/// Where one digit value's rows begin in the next level, which is the FM-index's array `C`, and
/// where its field begins among a frame's counts.
#[derive(Clone, Copy)]
struct Bucket {
    start: u64,
    count_bit: u32,
}

pub(super) struct Level {
    /// Its place among the levels of all layers.
    pub number: usize,
    pub digit: Digit,
    pub rows: u64,
    /// One for each value, and one that ends the last.
    buckets: Vec<Bucket>,
}

impl Level {
    /// `totals` holds, level by level, how many rows have each value. No total reaches 2^49.
    pub fn all(schedule: &Schedule, mut totals: &[u64]) -> Vec<Self> {
        let level = |(number, &digit): (usize, &Digit)| {
            let mut end = Bucket { start: 0, count_bit: 0 };
            let mut buckets = Vec::with_capacity(digit.values() + 1);
            for &total in totals.split_off(..digit.values()).unwrap_or_default() {
                buckets.push(end);
                end.start += total;
                end.count_bit += u64::BITS - total.leading_zeros();
            }
            buckets.push(end);
            Self { number, digit, rows: schedule.rows(digit), buckets }
        };
        schedule.digits.iter().enumerate().map(level).collect()
    }

    /// The rows of the next level.
    pub fn survivors(&self) -> u64 {
        self.buckets[self.digit.values()].start
    }

    /// The rows of the next level that come from rows holding `value`.
    #[inline]
    pub fn bucket(&self, value: usize) -> Range<u64> {
        self.buckets[value].start..self.buckets[value + 1].start
    }

    /// The value that leads to `row` of the next level, which is below [`Self::survivors`].
    pub fn value_leading_to(&self, row: u64) -> usize {
        self.buckets.partition_point(|bucket| bucket.start <= row) - 1
    }

    /// The bits of a frame's counts: a field for each value, as wide as its total.
    #[inline]
    pub fn count_bits(&self) -> usize {
        self.buckets[self.digit.values()].count_bit as usize
    }

    /// The first bit and the width of the field of `value`.
    #[inline]
    pub fn count_field(&self, value: usize) -> (usize, u32) {
        let (bit, end) = (self.buckets[value].count_bit, self.buckets[value + 1].count_bit);
        (bit as usize, end - bit)
    }

    #[inline]
    pub fn read_count(&self, counts: &[u8], value: usize) -> u64 {
        let (bit, width) = self.count_field(value);
        fields::get(counts, bit, width)
    }

    /// Writes each value's number, modulo the range of its field.
    pub fn write_counts(&self, out: &mut [u8], numbers: impl Iterator<Item = u64>) {
        let widths = self.buckets.windows(2).map(|pair| pair[1].count_bit - pair[0].count_bit);
        let cut = |(number, width): (u64, u32)| (number & ((1 << width) - 1), width);
        fields::pack(out, numbers.zip(widths).map(cut));
    }
}
