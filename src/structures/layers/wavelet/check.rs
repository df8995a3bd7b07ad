//! Checking a frame: it is decoded and encoded again with its own code, and must come out the same.

use super::code::{Code, MAX_DEPTH, SYMBOLS};
use super::frame::FrameReader;
use super::kernel::Kernel;
use super::layout::{FrameShape, UNIT_BITS};
use super::matrix::{Matrix, SplitBuffers};
use crate::structures::fields;
use crate::structures::layers::encoding::Frame;
use crate::structures::layers::level::Level;

/// Whether `bytes` starts with a sound frame, given the `counts` before it. It adds its own rows.
#[inline(always)]
pub(super) fn is_sound(
    kernel: impl Kernel,
    (shape, level): (&FrameShape, &Level),
    (frame, bytes): (Frame, &[u8]),
    counts: &mut [u64],
) -> bool {
    let reader = FrameReader::new(shape, level, bytes);
    let Some(code) = stored_code(&reader, level) else { return false };
    let (cells, mut histogram) = (decode(kernel, &reader, &code, frame.rows), [0; SYMBOLS]);
    cells.iter().for_each(|&cell| histogram[usize::from(cell)] += 1);
    let (rows, buffers) = ((&cells[..], histogram, code), &mut SplitBuffers::default());
    let matrix = Matrix::new(kernel, (level, frame.first_row), rows, buffers);
    if matrix.bit_bytes() > matrix.room(shape, level) {
        return false;
    }
    let mut again = vec![0; shape.bytes];
    matrix.write(kernel, (shape, level), counts, &mut again);
    matrix.add_to(counts);
    again == reader.bytes
}

fn stored_code(reader: &FrameReader, level: &Level) -> Option<Code> {
    let (set, values) = (&reader.bytes[reader.trailer.values..], level.digit.values());
    let occurring: Vec<usize> = (0..values).filter(|&x| fields::get(set, x, 1) == 1).collect();
    let stored = &reader.bytes[reader.trailer.lengths(reader.header.depths, occurring.len())..];
    let length = |(place, &value)| (value as u16, fields::get(stored, 4 * place, 4) as u8);
    let mut lengths: Vec<_> = (0usize..).zip(&occurring).map(length).collect();
    if reader.header.drop_length > 0 || lengths.is_empty() {
        lengths.push((values as u16, reader.header.drop_length));
    }
    Code::with_lengths(lengths)
}

/// The symbol of each row.
#[inline(always)]
fn decode(kernel: impl Kernel, reader: &FrameReader, code: &Code, rows: usize) -> Vec<u16> {
    let mut leaves: [Vec<u16>; MAX_DEPTH + 1] = Default::default();
    code.lengths.iter().for_each(|&(symbol, len)| leaves[usize::from(len)].push(symbol));
    let mut cells = vec![code.lengths[0].0; rows];
    // The rows of the current depth, each with its node.
    let mut order: Vec<[u16; 2]> = (0..rows).map(|row| [row as u16, 0]).collect();
    let (mut ones, mut units) = (order.clone(), reader.bits().units(kernel, 0));
    for depth in 0..code.depths {
        let (len, inner, mut zeros, mut word) = (order.len(), u16::from(code.inner[depth]), 0, 0);
        for at in 0..len {
            word = if at % UNIT_BITS == 0 { units.take() } else { word >> 1 };
            let [row, node] = order[at];
            (order[zeros], ones[at - zeros]) = ([row, node], [row, node + inner]);
            zeros += usize::from(!word & 1);
        }
        order[zeros..].copy_from_slice(&ones[..len - zeros]);
        let first_leaf = u16::from(code.inner[depth + 1]);
        let going_on = order.partition_point(|&[_, node]| node < first_leaf);
        for [row, node] in order.drain(going_on..) {
            cells[usize::from(row)] = leaves[depth + 1][usize::from(node - first_leaf)];
        }
    }
    cells
}
