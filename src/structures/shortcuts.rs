//! The shortcuts: the text's most frequent short strings, each with its rows in every layer.
//!
//! A count starts from the longest such string that its pattern ends with. That spares it the first
//! steps of every walk, whose wide ranges cost two blocks each. Whatever ends a listed string is
//! listed too, down to the empty one.
//!
//! - **Blocks:** a static search tree of the strings, read backwards; then their ranges.
//! - **Reads:** one for each level of that tree, three at most in blocks of 4 KiB, and one more.
//! - **Size:** a small share of the leaves', and at most 2^17 strings.

use std::ops::Range;

use super::fields;
use super::layers::Layers;
use super::tree::{Key, Tree};
use crate::Result;
use crate::cover::Cover;
use crate::ids::{Position, bits_for};
use crate::storage::{Folder, Section};
use crate::text::{Packed, Shape, Text};

pub(crate) const SECTION: &str = "shortcuts";

/// About how many strings a check searches for anew.
const SPOT_CHECKS: u64 = 256;

/// A short string, last symbol first, from the top bit down. The lowest byte is its length. So
/// endings sort as their strings do when read backwards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ending(pub u128);

impl Ending {
    pub const BYTES: usize = 16;

    /// The most symbols of `width` bits that one holds.
    pub fn max_len(width: u32) -> usize {
        (120 / width as usize).min(32)
    }

    fn read(bytes: &[u8; Self::BYTES]) -> Self {
        Self(u128::from_le_bytes(*bytes))
    }

    /// As much of the end of `pattern` as one holds.
    pub fn of(pattern: &Packed) -> Self {
        let symbols = pattern.len().saturating_sub(Self::max_len(pattern.width()))..pattern.len();
        symbols.fold(Self(0), |ending, at| ending.followed_by(pattern.code(at), pattern.width()))
    }

    pub fn len(self) -> usize {
        usize::from(self.0 as u8)
    }

    pub fn followed_by(self, code: u32, width: u32) -> Self {
        let symbols = u128::from(code) << (128 - width) | (self.0 & !0xFF) >> width;
        Self(symbols | (self.len() as u128 + 1))
    }

    /// Its last `len` symbols.
    pub fn last(self, len: usize, width: u32) -> Self {
        Self(self.0 & !(u128::MAX >> (len as u32 * width)) | len as u128)
    }

    /// How many symbols both end with.
    pub fn shared_len(self, other: Self, width: u32) -> usize {
        (((self.0 ^ other.0).leading_zeros() / width) as usize).min(self.len()).min(other.len())
    }

    /// The symbol that `before` others follow.
    pub fn code(self, before: usize, width: u32) -> u32 {
        (self.0 << (before as u32 * width) >> (128 - width)) as u32
    }

    pub fn reversed(self, width: u32) -> Self {
        (0..self.len()).fold(Self(0), |all, at| all.followed_by(self.code(at, width), width))
    }

    pub fn packed(self, width: u32) -> Packed {
        Packed::new(width, (0..self.len()).rev().map(|at| self.code(at, width)))
    }
}

/// Where everything lies in the section.
pub(crate) struct Layout {
    pub strings: u64,
    /// The endings in a block.
    pub fanout: u64,
    /// For each level from the lowest, its first block and its endings. Each level has the first
    /// ending of each block of the one below.
    pub levels: Vec<(u64, u64)>,
    /// The block on which the ranges start.
    pub ranges: u64,
    pub row_bits: u32,
    pub record_bytes: usize,
}

impl Layout {
    pub fn new(cover: &Cover, shape: Shape, payload: usize, strings: u64) -> Self {
        let (fanout, mut levels) = ((payload / Ending::BYTES) as u64, Vec::new());
        let (mut first_block, mut len) = (0, strings);
        while len > 1 || levels.is_empty() {
            levels.push((first_block, len));
            len = len.div_ceil(fanout);
            first_block += len;
        }
        let row_bits = bits_for(cover.next_sample(Position(shape.len)).0);
        let record_bytes = (2 * cover.max_gap() * row_bits as usize).div_ceil(8);
        Self { strings, fanout, levels, ranges: first_block, row_bits, record_bytes }
    }

    fn blocks(&self, payload: usize) -> u64 {
        self.ranges + (self.strings * self.record_bytes as u64).div_ceil(payload as u64)
    }
}

/// The rows that start with the last `len` symbols of a pattern.
pub(crate) struct Shortcut {
    pub len: usize,
    record: Vec<u8>,
    row_bits: u32,
}

impl Shortcut {
    pub fn rows(&self, layer: usize) -> Range<u64> {
        let bit = |field: usize| (2 * layer + field) * self.row_bits as usize;
        let field = |field| fields::get(&self.record, bit(field), self.row_bits);
        field(0)..field(1)
    }
}

pub(crate) struct Shortcuts {
    section: Section,
    layout: Layout,
}

impl Shortcuts {
    pub fn open(folder: &Folder, cover: &Cover, shape: Shape) -> Result<Self> {
        let section = folder.open(SECTION)?;
        let layout = match *section.parameters() {
            [len, strings @ 1..0x1_0000_0000] if len == shape.len => {
                Some(Layout::new(cover, shape, folder.payload(), strings))
            }
            _ => None,
        };
        match layout.filter(|layout| layout.blocks(folder.payload()) == section.blocks()) {
            Some(layout) => Ok(Self { section, layout }),
            None => Err(section.corrupt("the strings belong to another text")),
        }
    }

    /// The longest listed string that `pattern` ends with, unless it is shorter than `least`.
    pub fn longest(
        &self,
        layers: &Layers,
        pattern: &Packed,
        least: usize,
    ) -> Result<Option<Shortcut>> {
        let width = pattern.width();
        if pattern.len().min(Ending::max_len(width)) < least || self.layout.strings == 1 {
            return Ok(None);
        }
        let wanted = Ending::of(pattern);
        let (mut number, near) = self.last_up_to(wanted)?;
        let len = wanted.shared_len(near, width);
        if len < least {
            return Ok(None);
        }
        if len < near.len() {
            let found;
            (number, found) = self.last_up_to(wanted.last(len, width))?;
            if found != wanted.last(len, width) {
                return Err(self.section.corrupt("it lists a string but not its end"));
            }
        }
        self.shortcut(layers, number, len).map(Some)
    }

    /// The last ending that does not sort after `wanted`, and its number.
    fn last_up_to(&self, wanted: Ending) -> Result<(u64, Ending)> {
        let (Layout { fanout, levels, .. }, mut found) = (&self.layout, (0, Ending(0)));
        for &(first_block, len) in levels.iter().rev() {
            let (block, first) = (self.section.block(first_block + found.0)?, found.0 * fanout);
            let endings = &block.as_chunks().0[..(len - first).min(*fanout) as usize];
            let at =
                endings.partition_point(|ending| Ending::read(ending) <= wanted).saturating_sub(1);
            found = (first + at as u64, Ending::read(&endings[at]));
        }
        Ok(found)
    }

    fn shortcut(&self, layers: &Layers, number: u64, len: usize) -> Result<Shortcut> {
        let Layout { ranges, row_bits, record_bytes, .. } = self.layout;
        let offset = ranges * self.section.payload() as u64 + number * record_bytes as u64;
        let mut record = vec![0; record_bytes];
        self.section.read(offset, &mut record)?;
        let shortcut = Shortcut { len, record, row_bits };
        if (0..layers.count()).any(|layer| shortcut.rows(layer).end > layers.len(layer)) {
            return Err(self
                .section
                .corrupt(format!("string {number} has rows past a layer's end")));
        }
        Ok(shortcut)
    }

    /// Checks that each string is found where it is, after its end. Some are searched for anew.
    pub fn check(&self, cover: &Cover, text: &Text, tree: &Tree, layers: &Layers) -> Result<()> {
        let (&Layout { strings, fanout, .. }, width) = (&self.layout, text.shape().width);
        let mut before = Ending(0);
        for number in 0..strings {
            let wrong = || self.section.corrupt(format!("string {number} is wrong"));
            let block = self.section.block(number / fanout)?;
            let ending = Ending::read(&block.as_chunks().0[(number % fanout) as usize]);
            let len = ending.len();
            let is_in_place = len <= Ending::max_len(width).min(before.len() + 1)
                && ending == ending.last(len, width)
                && (len == 0) == (number == 0)
                && (len == 0 || before.last(len - 1, width) == ending.last(len - 1, width))
                && self.last_up_to(ending)? == (number, ending);
            if !is_in_place {
                return Err(wrong());
            }
            before = ending;
            if number.is_multiple_of(strings.div_ceil(SPOT_CHECKS)) {
                let (shortcut, string) =
                    (self.shortcut(layers, number, len)?, ending.packed(width));
                for layer in 0..cover.max_gap() {
                    let (rows, stored) =
                        (rows_of(&string, layer, text, tree, layers)?, shortcut.rows(layer));
                    if rows != stored && !(rows.is_empty() && stored.is_empty()) {
                        return Err(wrong());
                    }
                }
                [&self.section, layers.section(), tree.leaf_block(0).0]
                    .into_iter()
                    .for_each(Section::release);
                text.release();
            }
        }
        Ok(())
    }
}

/// The rows of `layer` that start with `string`, found without a shortcut.
fn rows_of(
    string: &Packed,
    layer: usize,
    text: &Text,
    tree: &Tree,
    layers: &Layers,
) -> Result<Range<u64>> {
    let mut walks = [match layer.checked_sub(string.len()) {
        Some(from) => layers.start(from, 0..layers.len(from), string.len()),
        None => {
            let mut ranks = tree.ranks(text, &[Key::new(string, layer..string.len())])?;
            layers.start(0, ranks.remove(0), layer)
        }
    }];
    layers.extend(&mut walks, |_| string)?;
    Ok(walks[0].rows())
}
