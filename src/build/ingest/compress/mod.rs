//! Compressing the stored text, if that makes it smaller.
//!
//! A sample decides between [bases] and [phrases], and [trains](train) the dictionary. Threads then
//! turn a piece of the text at a time into frames. The sample and the pieces follow from the text
//! and the block size alone, and so do the bytes. For that reason this stage holds about 3 MiB
//! however small the budget is.

mod bases;
mod finder;
mod parse;
mod phrases;
mod source;
#[cfg(test)]
mod tests;
mod train;

use std::ops::Range;
use std::sync::Mutex;

use self::bases::BasesEncoder;
use self::phrases::PhrasesEncoder;
use self::source::PlainText;
use super::salt_by_text;
use crate::Result;
use crate::build::Workspace;
use crate::lock::lock;
use crate::sort::parallel;
use crate::storage::{Folder, Section, SectionWriter};
use crate::text::{Codebook, Frame, FrameWriter, MAX_FRAME_LEN, Text, wide_size};

/// A piece has this many times the bytes of a block, and at most [`MAX_PIECE`].
const PIECE_BLOCKS: usize = 128;
const MAX_PIECE: usize = MAX_FRAME_LEN / 2;
/// Each thread takes up to this many pieces before their frames are written.
const PIECES_PER_THREAD: usize = 16;
/// A piece takes up to this many times its size: packed, wide, as frames while they grow, and as
/// frames that wait to be written.
const PIECE_COST: usize = 4;
/// A text of fewer blocks cannot pay for a codebook. Codes of fewer bits have little to give.
const MIN_BLOCKS: u64 = 4;
const MIN_WIDTH: u32 = 3;
/// Decoding takes time, so it has to save at least one part in so many.
const MIN_SAVING: u64 = 16;
/// The pieces, and the bytes of each, from which the compressed size is foreseen.
const TRIALS: u64 = 16;
const TRIAL_BYTES: u64 = 32 << 10;
/// The share of the progress that training takes.
const TRAINING: f64 = 0.2;

enum Encoder {
    Bases(BasesEncoder),
    Phrases(Box<PhrasesEncoder>),
}

impl Encoder {
    /// The encoder that suits `text`, unless it is as well left plain.
    fn choose(workspace: &Workspace, text: &PlainText) -> Result<Option<Self>> {
        if text.section.blocks() < MIN_BLOCKS || text.shape.width < MIN_WIDTH {
            return Ok(None);
        }
        let encoder = match BasesEncoder::for_text(text)? {
            Some(bases) => Self::Bases(bases),
            None => match PhrasesEncoder::new(train::train(workspace, text)?) {
                Some(phrases) => Self::Phrases(phrases.into()),
                None => return Ok(None),
            },
        };
        let blocks = encoder.blocks_for(text, encoder.foresee_frames(text)?);
        let plain = text.section.blocks();
        Ok((blocks < plain - plain / MIN_SAVING).then_some(encoder))
    }

    /// About how many frames `text` takes, to judge by evenly spaced pieces.
    fn foresee_frames(&self, text: &PlainText) -> Result<u64> {
        let (len, piece) = (text.shape.len, text.symbols_in(TRIAL_BYTES));
        let (pieces, mut buffer) = (len.div_ceil(piece), Vec::new());
        let (trials, mut symbols, mut frames) = (pieces.min(TRIALS), 0, 0);
        for trial in 0..trials {
            let start = (2 * trial + 1) * pieces / (2 * trials) * piece;
            let end = len.min(start + piece);
            frames += self.encode(text, start..end, &mut buffer)?.len() as u128;
            symbols += u128::from(end - start);
        }
        Ok((frames * u128::from(len) / symbols) as u64)
    }

    fn encode(
        &self,
        text: &PlainText,
        symbols: Range<u64>,
        buffer: &mut Vec<u8>,
    ) -> Result<Vec<Frame>> {
        match self {
            Self::Bases(bases) => bases.encode(text, symbols, buffer),
            Self::Phrases(phrases) => phrases.encode(text, symbols, buffer),
        }
    }

    fn codebook(&self) -> Codebook<'_> {
        match self {
            Self::Bases(bases) => Codebook::Bases(bases.codes),
            Self::Phrases(phrases) => Codebook::Phrases(&phrases.counts, &phrases.dictionary),
        }
    }

    /// The blocks that `text` takes as this many `frames`.
    fn blocks_for(&self, text: &PlainText, frames: u64) -> u64 {
        let len = match self {
            Self::Bases(_) => text.shape.bytes(),
            Self::Phrases(_) => text.shape.len * wide_size(text.shape.width) as u64,
        };
        self.codebook().blocks_for(len, frames, text.section.payload())
    }
}

/// Replaces the plain section `text`, which `folder` finished last, if frames are smaller.
pub(super) fn compress(workspace: &Workspace, folder: &Folder) -> Result<()> {
    let (shape, plain) = (Text::open(folder)?.shape(), folder.open(Text::SECTION)?);
    let training = workspace.step(0.0, TRAINING);
    let Some(encoder) = Encoder::choose(&training, &PlainText { section: &plain, shape })? else {
        return Ok(());
    };
    drop(plain);
    let (draft, section) = (folder.withdraw(Text::SECTION)?, folder.create(Text::SECTION)?);
    let (text, workspace) = (PlainText { section: &draft, shape }, workspace.step(TRAINING, 1.0));
    let buffer_bytes = (workspace.memory / 16).min(MAX_PIECE);
    let spool = workspace.scratch.spool("directory");
    let mut frames = FrameWriter::new(folder, &section, &spool, buffer_bytes);
    write_frames(&workspace, &text, &encoder, folder.block_size(), &mut frames)?;
    if encoder.blocks_for(&text, frames.frames()) < draft.blocks() {
        let seal = |encoding| {
            section.finish_encoded(encoding, draft.parameters())?;
            salt_by_text(folder);
            Ok(())
        };
        return frames.finish(folder, encoder.codebook(), buffer_bytes, seal);
    }
    // The trials misled.
    frames.abandon()?;
    drop(section.into_draft()?);
    let section = folder.create(Text::SECTION)?;
    copy(&draft, &section, buffer_bytes)?;
    section.finish(draft.parameters())
}

fn write_frames(
    workspace: &Workspace,
    text: &PlainText,
    encoder: &Encoder,
    block_size: usize,
    out: &mut FrameWriter,
) -> Result<()> {
    let piece_bytes = (PIECE_BLOCKS * block_size).min(MAX_PIECE);
    let (len, piece) = (text.shape.len, text.symbols_in(piece_bytes as u64));
    let at_once = workspace.memory / 2 / (PIECE_COST * piece_bytes);
    let batch = piece * at_once.clamp(1, PIECES_PER_THREAD * workspace.threads) as u64;
    let (out, mut made) = (Mutex::new(out), Vec::<Vec<Frame>>::new());
    let write = |pieces: &[Vec<Frame>]| {
        let out = &mut *lock(&out);
        pieces.iter().flatten().try_for_each(|frame| out.push(frame))
    };
    for first in (0..len).step_by(batch as usize) {
        workspace.advance(first, len)?;
        // The first job writes the batch before.
        let starts = (first..len.min(first + batch)).step_by(piece as usize).map(Some);
        let work = |buffer: &mut _, start: Option<u64>| match start {
            Some(start) => encoder.encode(text, start..len.min(start + piece), buffer),
            None => write(&made).map(|()| Vec::new()),
        };
        made = parallel(workspace.threads, [None].into_iter().chain(starts), Vec::new, work)?;
    }
    write(&made)
}

fn copy(from: &Section, to: &SectionWriter, buffer_bytes: usize) -> Result<()> {
    let (payload, mut out) = (from.payload(), to.appender(0, buffer_bytes));
    let (step, mut payloads) = (buffer_bytes.div_ceil(payload), Vec::new());
    for first in (0..from.blocks()).step_by(step) {
        payloads.resize((from.blocks() - first).min(step as u64) as usize * payload, 0);
        from.read_bulk(first * payload as u64, &mut payloads)?;
        out.write(&payloads)?;
    }
    out.finish()
}
