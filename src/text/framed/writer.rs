//! Packing frames into blocks, and writing the codebook that finds and decodes them.

use super::directory::{directory_bytes, stride};
use super::frame::{Frame, frames_in};
use super::phrases::PhraseCounts;
use super::{BASES, CODEBOOK, PHRASES};
use crate::Result;
use crate::storage::{Appender, Folder, SectionWriter, Spool, StreamWriter};

/// What decodes the frames.
#[derive(Clone, Copy)]
pub(crate) enum Codebook<'a> {
    /// The dictionary, laid out as [`Groups`](super::Groups) says.
    Phrases(&'a PhraseCounts, &'a [u8]),
    /// The codes of the four bases.
    Bases([u8; 4]),
}

impl Codebook<'_> {
    /// The number in the header of `text`.
    fn encoding(&self) -> u32 {
        match self {
            Self::Phrases(..) => PHRASES,
            Self::Bases(_) => BASES,
        }
    }

    fn dictionary(&self) -> &[u8] {
        match self {
            Self::Phrases(_, dictionary) => dictionary,
            Self::Bases(_) => &[],
        }
    }

    /// The blocks that `len` bytes take as `frames` frames, with the codebook and its header.
    pub fn blocks_for(&self, len: u64, frames: u64, payload: usize) -> u64 {
        let blocks = frames.div_ceil(frames_in(payload) as u64);
        let codebook = self.dictionary().len() as u64 + directory_bytes(len, blocks, payload);
        blocks + codebook.div_ceil(payload as u64) + 1
    }
}

/// Takes the frames of a text in order.
pub(crate) struct FrameWriter {
    out: Appender,
    payload: usize,
    frames: u64,
    /// The bytes that the frames so far stand for, and those before the last block.
    len: u64,
    block_start: u64,
    guide: StreamWriter,
    starts: StreamWriter,
}

impl FrameWriter {
    /// It holds `buffer_bytes` and two streams.
    pub fn new(folder: &Folder, text: &SectionWriter, spool: &Spool, buffer_bytes: usize) -> Self {
        Self {
            out: text.appender(0, buffer_bytes),
            payload: folder.payload(),
            frames: 0,
            len: 0,
            block_start: 0,
            guide: spool.writer(),
            starts: spool.writer(),
        }
    }

    pub fn frames(&self) -> u64 {
        self.frames
    }

    fn last_block(&self) -> u64 {
        (self.frames - 1) / frames_in(self.payload) as u64
    }

    pub fn push(&mut self, frame: &Frame) -> Result<()> {
        let slot = (self.frames % frames_in(self.payload) as u64) as usize;
        if slot == 0 {
            self.out.block()?;
            self.block_start = self.len;
            self.starts.push(&(self.len as u32).to_le())?;
        }
        frame.put(self.out.last_block(), slot, (self.len - self.block_start) as u32);
        let (stride, end) = (stride(self.payload), self.len + frame.len as u64);
        self.frames += 1;
        for _ in self.len.div_ceil(stride)..end.div_ceil(stride) {
            self.guide.push(&self.last_block().to_le())?;
        }
        self.len = end;
        Ok(())
    }

    /// Writes the last block, and no codebook.
    pub fn abandon(self) -> Result<()> {
        self.out.finish()
    }

    /// Writes the last block, has `seal` finish the text's section in the encoding that it is
    /// told, and writes the codebook.
    pub fn finish(
        mut self,
        folder: &Folder,
        codebook: Codebook,
        buffer_bytes: usize,
        seal: impl FnOnce(u32) -> Result<()>,
    ) -> Result<()> {
        self.guide.push(&self.last_block().to_le())?;
        self.out.finish()?;
        seal(codebook.encoding())?;
        let section = folder.create(CODEBOOK)?;
        let mut out = section.appender(0, buffer_bytes);
        out.write(codebook.dictionary())?;
        for part in [self.guide, self.starts] {
            part.finish()?.drain().for_each_piece(|piece| out.write(piece))?;
        }
        out.finish()?;
        match codebook {
            Codebook::Phrases(counts, _) => section.finish(&counts.map(|count| count as u64)),
            Codebook::Bases(codes) => section.finish(&codes.map(u64::from)),
        }
    }
}
