//! Bit packing for frames of records whose fields are numbers.
//!
//! Each field of a frame is coded by itself: its first value, and then one *residual* for each
//! record, all at the width that the largest needs. A residual is the difference from the value
//! before, which suits a sort key, or the exclusive or with the first value, which drops the high
//! bits that all share.
//!
//! Residuals are dealt to [`LANES`] streams of bits, whose words alternate. All lanes then take the
//! same shifts, and the compiler turns a row of them into vector code.

use bytemuck::Pod;

use crate::machine::tuned;

/// The records that share a width. More than a frame usually has.
const GROUP: usize = 512;
/// In a field's first byte, beside the width: the residuals are differences.
const DIFFERENCES: u8 = 0x80;
const LANES: usize = 4;
/// A field's width and first value.
const FIELD_HEADER: usize = 1 + size_of::<u64>();

/// A residual, or a word, of each lane.
type Row = [u64; LANES];
const ROW_BYTES: usize = size_of::<Row>();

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
    len + (len / GROUP + fields) * (FIELD_HEADER + 2 * ROW_BYTES) + ROW_BYTES
}

/// Packs whole records of `fields` words each, and returns the length.
pub(super) fn pack<W: PackedWord>(frame: &[u8], fields: usize, out: &mut [u8]) -> usize {
    let (mut column, mut at) = ([0; 1 + GROUP], 0);
    tuned(
        #[inline(always)]
        || {
            for records in bytemuck::cast_slice::<u8, W>(frame).chunks(GROUP * fields) {
                let len = records.len() / fields;
                let column = &mut column[..=len.next_multiple_of(LANES)];
                for field in 0..fields {
                    for (value, record) in column[1..].iter_mut().zip(records.chunks_exact(fields))
                    {
                        *value = record[field].raised();
                    }
                    let (first, last) = (column[1], column[len]);
                    column[0] = first;
                    column[len..].fill(last);
                    at += pack_column(column, &mut out[at..]);
                }
            }
        },
    );
    at
}

/// `column` has its first value once more, and then whole rows.
#[inline(always)]
fn pack_column(column: &[u64], out: &mut [u8]) -> usize {
    let (first, values) = (column[0], &column[1..]);
    let (mut differences, mut changes) = (0, 0);
    for (value, before) in values.iter().zip(column) {
        differences |= value.wrapping_sub(*before);
        changes |= value ^ first;
    }
    let [by_difference, by_change] = [differences, changes].map(|all| 64 - all.leading_zeros());
    let (header, out) = out.split_at_mut(FIELD_HEADER);
    header[1..].copy_from_slice(&first.to_le_bytes());
    let rows = values.as_chunks::<LANES>().0.iter();
    FIELD_HEADER
        + if by_difference < by_change {
            header[0] = by_difference as u8 | DIFFERENCES;
            let difference =
                |(row, before): (&Row, &Row)| lanes(|i| row[i].wrapping_sub(before[i]));
            put(rows.zip(column.as_chunks().0).map(difference), by_difference, out)
        } else {
            header[0] = by_change as u8;
            put(rows.map(|row| lanes(|i| row[i] ^ first)), by_change, out)
        }
}

#[inline(always)]
fn lanes(lane: impl Fn(usize) -> u64) -> Row {
    [lane(0), lane(1), lane(2), lane(3)]
}

#[inline(always)]
fn put(residuals: impl Iterator<Item = Row>, width: u32, out: &mut [u8]) -> usize {
    let (places, mut bit, mut unfinished) = (out.as_chunks_mut::<ROW_BYTES>().0, 0, [0; LANES]);
    for row in residuals {
        let (shift, end) = (bit % 64, bit + width as usize);
        let words = lanes(|i| unfinished[i] | row[i] << shift);
        places[bit / 64] = bytemuck::cast(words);
        // What did not fit is zero unless the words are full.
        let stays = u64::from(end / 64 == bit / 64).wrapping_neg();
        (unfinished, bit) = (lanes(|i| words[i] & stays | row[i] >> 1 >> (63 - shift)), end);
    }
    places[bit / 64] = bytemuck::cast(unfinished);
    bit.div_ceil(64) * ROW_BYTES
}

/// Fills `frame` from what [`pack`] wrote, which at least two rows of any bytes follow.
pub(super) fn unpack<W: PackedWord>(mut packed: &[u8], fields: usize, frame: &mut [u8]) {
    let mut rows = [[0; LANES]; GROUP / LANES];
    tuned(
        #[inline(always)]
        || {
            for records in bytemuck::cast_slice_mut::<u8, W>(frame).chunks_mut(GROUP * fields) {
                let rows = &mut rows[..(records.len() / fields).div_ceil(LANES)];
                for field in 0..fields {
                    let (header, body) = packed.split_at(FIELD_HEADER);
                    let mut value = u64::from_le_bytes(bytemuck::pod_read_unaligned(&header[1..]));
                    packed = &body[get(body, (header[0] & !DIFFERENCES).into(), rows)..];
                    let goes_on = header[0] & DIFFERENCES != 0;
                    for (record, residual) in
                        records.chunks_exact_mut(fields).zip(rows.as_flattened())
                    {
                        value = if goes_on { value.wrapping_add(*residual) } else { value };
                        record[field] = W::lowered(if goes_on { value } else { value ^ residual });
                    }
                }
            }
        },
    );
}

/// Fills `residuals`, and returns the bytes that they took.
#[inline(always)]
fn get(body: &[u8], width: usize, residuals: &mut [Row]) -> usize {
    let (places, mask) = (body.as_chunks::<ROW_BYTES>().0, !u64::MAX.unbounded_shl(width as u32));
    for (number, row) in residuals.iter_mut().enumerate() {
        let (place, shift) = (number * width / 64, number * width % 64);
        let (low, high): (Row, Row) =
            (bytemuck::cast(places[place]), bytemuck::cast(places[place + 1]));
        *row = lanes(|i| (low[i] >> shift | high[i] << 1 << (63 - shift)) & mask);
    }
    (residuals.len() * width).div_ceil(64) * ROW_BYTES
}
