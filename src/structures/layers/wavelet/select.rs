//! Select within a frame: down the matrix with the ends of a range, and up with the wanted rows.

use std::ops::Range;

use super::bits::BitVector;
use super::code::MAX_DEPTH;
use super::frame::FrameReader;
use super::kernel::Kernel;
use super::layout::UNIT_BITS;
use crate::structures::layers::encoding::Occurrences;

/// Up to this many units are scanned. Further ones are approached by bisection.
const SCANNED_UNITS: usize = 16;

/// The bits that the range of rows has at one depth, and the turn that the value takes there.
#[derive(Clone, Default)]
struct Stretch {
    bits: Range<usize>,
    turn: bool,
    /// How many of the bits take that turn.
    matches: usize,
}

/// Replaces the first of the ascending `ranks` with their rows, and returns those past the frame.
#[inline(always)]
pub(super) fn select<'r>(
    kernel: impl Kernel,
    frame: &FrameReader,
    of: Occurrences,
    ranks: &'r mut [u64],
) -> &'r mut [u64] {
    let (first_row, rows) = (frame.header.first_row, frame.header.rows as u64);
    let within = |row: u64| row.saturating_sub(first_row).min(rows) as usize;
    let ends = [within(of.bounds.start), within(of.bounds.end)];
    let mut descent = frame.descend(kernel, of.level, of.value, ends);
    let (mut path, mut depths): ([Stretch; MAX_DEPTH], _) = (Default::default(), 0);
    while let Some((record, turn)) = descent.next() {
        let first = usize::from(record.first_unit) * UNIT_BITS;
        let [start, end] = descent.positions.map(|position| first + usize::from(position));
        descent.begin(kernel);
        descent.finish(kernel);
        let matches = descent.positions[1].saturating_sub(descent.positions[0]).into();
        (path[depths], depths) = (Stretch { bits: start..end, turn, matches }, depths + 1);
    }
    let [low, high] = descent.ranks(kernel);
    if ranks.first().is_none_or(|&rank| rank < low) {
        return ranks;
    }
    let (here, later) = ranks.split_at_mut(ranks.iter().take_while(|&&rank| rank < high).count());
    here.iter_mut().for_each(|rank| *rank = rank.wrapping_sub(low));
    for stretch in path[..depths].iter().rev().filter(|x| x.matches < x.bits.len()) {
        climb(kernel, &descent.bits, stretch, here);
    }
    here.iter_mut().for_each(|offset| *offset = offset.wrapping_add(first_row + ends[0] as u64));
    later
}

/// Turns ascending offsets among the stretch's matches into offsets among all its bits.
#[inline(always)]
fn climb(kernel: impl Kernel, vector: &BitVector, stretch: &Stretch, offsets: &mut [u64]) {
    let Stretch { bits, turn, matches } = stretch.clone();
    let (flip, last_unit) = (if turn { 0 } else { u16::MAX }, (bits.end - 1) / UNIT_BITS);
    // So many matches lie, on average, in the units that are worth a scan.
    let near = SCANNED_UNITS * UNIT_BITS * matches / bits.len();
    let mut unit = bits.start / UNIT_BITS;
    let mut units = vector.units(kernel, unit);
    // The matches of `unit` that are not passed yet, and how many are.
    let (mut word, mut passed) = ((units.take() ^ flip) & u16::MAX << (bits.start % UNIT_BITS), 0);
    for offset in offsets {
        let wanted = usize::from(*offset as u16);
        if wanted >= passed + near && last_unit - unit > SCANNED_UNITS {
            let (from, mut end) = (unit, last_unit + 1);
            let ones_before = vector.rank(kernel, bits.start as u32);
            while end - unit > SCANNED_UNITS / 2 {
                let (middle, bit) = (unit.midpoint(end), unit.midpoint(end) * UNIT_BITS);
                let ones = usize::from(vector.rank(kernel, bit as u32).wrapping_sub(ones_before));
                let before = if turn { ones } else { (bit - bits.start).saturating_sub(ones) };
                if before <= wanted { (unit, passed) = (middle, before) } else { end = middle }
            }
            if unit > from {
                units = vector.units(kernel, unit);
                word = units.take() ^ flip;
            }
        }
        while passed + word.count_ones() as usize <= wanted && unit < last_unit {
            (passed, unit) = (passed + word.count_ones() as usize, unit + 1);
            word = units.take() ^ flip;
        }
        while passed < wanted && word != 0 {
            (word, passed) = (word & (word - 1), passed + 1);
        }
        *offset = (unit * UNIT_BITS + word.trailing_zeros() as usize - bits.start) as u64;
    }
}
