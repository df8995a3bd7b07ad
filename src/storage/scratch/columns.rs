//! A quick code for frames in which most cells repeat the one before, as in a BWT column.
//!
//! A coded frame holds the cell's size and a *head* of a word or more as it is. The rest, which is
//! whole words, is coded as its [`changes`] from the bytes one cell before.

use super::changes::{self, nonzero_bytes};

const WORD: usize = size_of::<u64>();
/// One word in this many is looked at to choose between cells of one byte and of two.
const SURVEY_STEP: usize = 16;

/// The most bytes that [`encode`] touches for a frame of `len` bytes.
pub(super) fn bound(len: usize) -> usize {
    1 + changes::bound(len)
}

fn head_len(len: usize) -> usize {
    len.min(WORD + len % WORD)
}

/// Returns the length.
pub(super) fn encode(frame: &[u8], out: &mut [u8]) -> usize {
    let changed = |cell_bits: u32| -> u32 {
        let words = frame.as_chunks().0.iter().step_by(SURVEY_STEP);
        let change = |word: u64| (word ^ word << cell_bits) >> 16;
        words.map(|&word| nonzero_bytes(change(u64::from_le_bytes(word))).count_ones()).sum()
    };
    let (cell, head) = (if changed(16) < changed(8) { 2 } else { 1 }, head_len(frame.len()));
    out[0] = cell as u8;
    out[1..][..head].copy_from_slice(&frame[..head]);
    let (new, old) = (&frame[head..], &frame[head.saturating_sub(cell)..]);
    1 + head + changes::encode(new, &old[..new.len()], &mut out[1 + head..])
}

/// Fills `frame` from what [`encode`] wrote, which at least a word of any bytes follows.
pub(super) fn decode(coded: &[u8], frame: &mut [u8]) {
    let (head, rest) = frame.split_at_mut(head_len(frame.len()));
    head.copy_from_slice(&coded[1..][..head.len()]);
    let Some(&before) = head.last_chunk() else { return };
    rest.fill(0);
    changes::apply(&coded[1 + head.len()..], rest);
    match coded[0] {
        1 => accumulate::<8>(before, rest),
        _ => accumulate::<16>(before, rest),
    }
}

/// Gives each cell the exclusive or of all up to its own, and of the last in the word `before`.
fn accumulate<const CELL_BITS: u32>(before: [u8; WORD], cells: &mut [u8]) {
    let in_every_cell = u64::MAX / ((1 << CELL_BITS) - 1);
    let mut last_cell = u64::from_le_bytes(before) >> (u64::BITS - CELL_BITS);
    for place in cells.as_chunks_mut().0 {
        let mut word = u64::from_le_bytes(*place);
        if CELL_BITS == 8 {
            word ^= word << 8;
        }
        word ^= word << 16;
        word ^= word << 32;
        *place = (word ^ (last_cell * in_every_cell)).to_le_bytes();
        last_cell ^= word >> (u64::BITS - CELL_BITS);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_of_either_size_shrink_and_read_back() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (len, cell_bytes) = (rng.usize(..5000) >> rng.u32(..12), rng.usize(1..=2));
            let mut frame: Vec<u8> = Vec::new();
            while frame.len() < len {
                frame.extend(rng.u16(..).to_le_bytes()[..cell_bytes].repeat(rng.usize(1..8)));
            }
            let (mut coded, mut read) = (vec![0; bound(frame.len())], vec![7; frame.len()]);
            let coded_len = encode(&frame, &mut coded);
            assert!(len < 2000 || coded_len < len / 2, "{coded_len} of {len}");
            decode(&coded[..coded_len + WORD], &mut read);
            assert!(read == frame, "seed {seed}");
        }
    }
}
