//! Bit packing for frames of records whose fields are numbers.
//!
//! Each field of a frame is coded by itself: its first value, and then one *residual* for each
//! record, all at the width that the largest needs. A residual is the difference from the value
//! before, which suits a sort key, or the exclusive or with the first value, which drops the high
//! bits that all share.

use bytemuck::Pod;

/// The records that share a width. More than a frame usually has.
const GROUP: usize = 512;
/// In a field's first byte, beside the width: the residuals are differences.
const DIFFERENCES: u8 = 0x80;
/// A residual of up to this width lies within the word at its first byte.
const MAX_NARROW_BITS: u32 = 56;
/// A field's width and first value.
const FIELD_HEADER: usize = 1 + size_of::<u64>();

/// A field as it lies in memory.
pub(super) trait PackedWord: Pod {
    /// One more than the value. The greatest, which stands for "none", thus becomes a cheap zero.
    fn raised(self) -> u64;

    fn lowered(raised: u64) -> Self;
}

macro_rules! packed_word {
    ($($word:ty),*) => {$(
        impl PackedWord for $word {
            #[inline(always)]
            fn raised(self) -> u64 {
                self.wrapping_add(1).into()
            }

            #[inline(always)]
            fn lowered(raised: u64) -> Self {
                (raised as Self).wrapping_sub(1)
            }
        }
    )*};
}
packed_word!(u32, u64);

/// The most bytes that [`pack`] touches for a frame of `len` bytes with `fields` in each record.
pub(super) fn bound(len: usize, fields: usize) -> usize {
    // A difference of 32-bit fields is chosen only where it is the narrower.
    len + (len / GROUP + fields) * (FIELD_HEADER + 1) + size_of::<u64>()
}

/// Packs whole records of `fields` words each, and returns the length.
pub(super) fn pack<W: PackedWord>(frame: &[u8], fields: usize, out: &mut [u8]) -> usize {
    let (mut column, mut at) = ([0; GROUP + 1], 0);
    for records in bytemuck::cast_slice::<u8, W>(frame).chunks(GROUP * fields) {
        let column = &mut column[..=records.len() / fields];
        for field in 0..fields {
            for (value, record) in column[1..].iter_mut().zip(records.chunks_exact(fields)) {
                *value = record[field].raised();
            }
            column[0] = column[1];
            at += pack_column(column, &mut out[at..]);
        }
    }
    at
}

/// `column` has its first value twice.
fn pack_column(column: &[u64], out: &mut [u8]) -> usize {
    let (first, values) = (column[0], &column[1..]);
    let differences = values.iter().zip(column).map(|(value, before)| value.wrapping_sub(*before));
    let changes = values.iter().map(|value| value ^ first);
    let by_difference = width_of(differences.clone().fold(0, |all, one| all | one));
    let by_change = width_of(changes.clone().fold(0, |all, one| all | one));
    let (header, out) = out.split_at_mut(FIELD_HEADER);
    header[1..].copy_from_slice(&first.to_le_bytes());
    FIELD_HEADER
        + if by_difference < by_change {
            header[0] = by_difference as u8 | DIFFERENCES;
            put(differences, by_difference, out)
        } else {
            header[0] = by_change as u8;
            put(changes, by_change, out)
        }
}

fn width_of(all_bits: u64) -> u32 {
    match u64::BITS - all_bits.leading_zeros() {
        narrow @ ..=MAX_NARROW_BITS => narrow,
        _ => u64::BITS,
    }
}

#[inline(always)]
fn put(residuals: impl Iterator<Item = u64>, width: u32, out: &mut [u8]) -> usize {
    let (mut bit, mut unfinished_byte) = (0, 0);
    for residual in residuals {
        let word = unfinished_byte | residual << (bit % 8);
        out[bit / 8..][..8].copy_from_slice(&word.to_le_bytes());
        unfinished_byte = word.unbounded_shr((bit as u32 % 8 + width) / 8 * 8);
        bit += width as usize;
    }
    bit.div_ceil(8)
}

/// Fills `frame` from what [`pack`] wrote, which at least a word of any bytes follows.
pub(super) fn unpack<W: PackedWord>(mut packed: &[u8], fields: usize, frame: &mut [u8]) {
    let word_at = |bytes: &[u8], at: usize| {
        u64::from_le_bytes(bytemuck::pod_read_unaligned(&bytes[at..][..8]))
    };
    for records in bytemuck::cast_slice_mut::<u8, W>(frame).chunks_mut(GROUP * fields) {
        for field in 0..fields {
            let (width, first) = (usize::from(packed[0] & !DIFFERENCES), word_at(packed, 1));
            let (body, mask) = (&packed[FIELD_HEADER..], !u64::MAX.unbounded_shl(width as u32));
            let residual = |at: usize| word_at(body, at * width / 8) >> (at * width % 8) & mask;
            let places = records.chunks_exact_mut(fields).map(|record| &mut record[field]);
            if packed[0] & DIFFERENCES == 0 {
                places
                    .enumerate()
                    .for_each(|(at, place)| *place = W::lowered(first ^ residual(at)));
            } else {
                let mut value = first;
                for (at, place) in places.enumerate() {
                    value = value.wrapping_add(residual(at));
                    *place = W::lowered(value);
                }
            }
            packed = &body[(records.len() / fields * width).div_ceil(8)..];
        }
    }
}
