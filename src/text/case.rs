//! The original case of a text that is stored in upper case.
//!
//! The section `case` lists the turns: the letters whose case differs from that of the letter
//! before, the text starting in upper case. A block holds its first turn's position (8 bytes),
//! whether that is a turn to lower case (1 byte), and the steps to the next turns as variable-length
//! numbers, up to a zero. A turn takes about a byte. A text with no lower-case letter has no
//! section. Restoring a span takes one search over the blocks.

use byteorder::{ByteOrder, LittleEndian};

use super::search::gallop;
use super::varint;
use crate::Result;
use crate::storage::{Folder, Section, Spool, StreamWriter};

const SECTION: &str = "case";
const HEADER: usize = 9;

pub(super) struct Case(Section);

impl Case {
    pub fn open(folder: &Folder) -> Result<Self> {
        folder.open(SECTION).map(Self)
    }

    pub fn release(&self) {
        self.0.release();
    }

    /// Gives `bytes`, the text from `start`, their lower-case letters back.
    pub fn restore(&self, start: u64, bytes: &mut [u8]) -> Result<()> {
        let (end, blocks) = (start + bytes.len() as u64, self.0.blocks());
        let starts_before = |number| Ok(LittleEndian::read_u64(&self.0.block(number)?) <= start);
        let first = gallop(blocks, blocks / 2, starts_before)?.saturating_sub(1);
        let mut lower_from = None;
        let mut lower = |from: u64, to: u64| {
            let (from, to) = (from.clamp(start, end) - start, to.clamp(start, end) - start);
            bytes[from as usize..to.max(from) as usize].make_ascii_lowercase();
        };
        'blocks: for number in first..blocks {
            let block = self.0.block(number)?;
            let (mut turn, mut to_lower) = (LittleEndian::read_u64(&block), block[8] != 0);
            let mut steps = &block[HEADER..];
            while turn < end {
                if let Some(from) = lower_from.filter(|_| turn > start) {
                    lower(from, turn);
                }
                lower_from = to_lower.then_some(turn);
                match varint::take(&mut steps) {
                    Some(0) | None => continue 'blocks,
                    Some(step) => (turn, to_lower) = (turn.saturating_add(step), !to_lower),
                }
            }
            break;
        }
        if let Some(from) = lower_from {
            lower(from, end);
        }
        Ok(())
    }
}

/// Turns a text to upper case as it passes, and writes the section.
pub(crate) struct CaseWriter {
    payload: usize,
    /// The payload being filled, and those before it.
    block: Vec<u8>,
    blocks: StreamWriter,
    last_turn: u64,
    lower: bool,
}

impl CaseWriter {
    pub fn new(folder: &Folder, spool: &Spool) -> Self {
        let (payload, blocks) = (folder.payload(), spool.writer());
        Self { payload, block: Vec::new(), blocks, last_turn: 0, lower: false }
    }

    /// Folds `bytes`, the text from `start`.
    pub fn fold(&mut self, start: u64, bytes: &mut [u8]) -> Result<()> {
        const STRIDE: usize = 16;
        for (stride, piece) in bytes.chunks(STRIDE).enumerate() {
            let turns = |lower, byte: u8| byte.wrapping_sub(if lower { b'A' } else { b'a' }) < 26;
            if piece.iter().fold(false, |any, &byte| any | turns(self.lower, byte)) {
                for (offset, &byte) in piece.iter().enumerate() {
                    if turns(self.lower, byte) {
                        self.turn(start + (stride * STRIDE + offset) as u64)?;
                    }
                }
            }
        }
        bytes.make_ascii_uppercase();
        Ok(())
    }

    fn turn(&mut self, position: u64) -> Result<()> {
        self.lower = !self.lower;
        if self.block.len() + varint::MAX_LEN > self.payload {
            self.end_block()?;
        }
        if self.block.is_empty() {
            self.block.extend_from_slice(&position.to_le_bytes());
            self.block.push(self.lower.into());
        } else {
            varint::put(&mut self.block, position - self.last_turn);
        }
        self.last_turn = position;
        Ok(())
    }

    fn end_block(&mut self) -> Result<()> {
        self.block.resize(self.payload, 0);
        self.blocks.write(&self.block)?;
        self.block.clear();
        Ok(())
    }

    /// Says whether there is a section.
    pub fn finish(mut self, folder: &Folder, buffer_bytes: usize) -> Result<bool> {
        if self.block.is_empty() {
            return Ok(false);
        }
        self.end_block()?;
        let section = folder.create(SECTION)?;
        let mut out = section.appender(0, buffer_bytes);
        self.blocks.finish()?.drain().for_each_piece(|piece| out.write(piece))?;
        out.finish()?;
        section.finish(&[])?;
        Ok(true)
    }
}
