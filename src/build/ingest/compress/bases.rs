//! Coding a text of four common letters at two bits each, with patches for the other codes.

use std::ops::Range;

use super::source::PlainText;
use crate::Result;
use crate::text::bits::{self, SLACK};
use crate::text::{Frame, OCTET, Patch, bases_body, octets_beside};

/// Two bits a base save something from three bits on. Beyond eight, the codes are not letters.
const WIDTHS: Range<u32> = 3..9;
/// The pieces of the sample that show which the bases are.
const SAMPLE_PIECES: usize = 32;
/// The text is one of bases if at most one run in so many is of another code.
const RUNS_PER_PATCH: u64 = 128;
/// In the table of pairs: one of the two codes is no base.
const OTHER: u8 = 0x10;

pub(super) struct BasesEncoder {
    pub codes: [u8; 4],
    width: usize,
    /// For each pair of codes, their bases in four bits, and perhaps [`OTHER`].
    pairs: Vec<u8>,
}

impl BasesEncoder {
    /// The encoder for `text`, if it consists of four codes and of few runs of others.
    pub fn for_text(text: &PlainText) -> Result<Option<Self>> {
        let width = text.shape.width;
        if !WIDTHS.contains(&width) {
            return Ok(None);
        }
        // Runs are counted and not symbols, so that no number of Ns makes N a base.
        let (mut runs, mut wide) = ([0_u64; 256], Vec::new());
        let mut sample: Vec<_> = text.sample().collect();
        sample.sort_by_key(|piece| piece.start);
        for piece in sample.iter().step_by(sample.len().div_ceil(SAMPLE_PIECES)) {
            text.wide(piece.clone(), 0, &mut wide)?;
            wide.chunk_by(u8::eq).for_each(|run| runs[usize::from(run[0])] += 1);
        }
        let mut ranked: Vec<u8> = (0..=u8::MAX >> (8 - width)).collect();
        ranked.sort_by_key(|&code| std::cmp::Reverse(runs[usize::from(code)]));
        let others: u64 = ranked[4..].iter().map(|&code| runs[usize::from(code)]).sum();
        let codes = [0, 1, 2, 3].map(|rank| ranked[rank]);
        Ok((others * RUNS_PER_PATCH <= runs.iter().sum()).then(|| Self::new(codes, width as usize)))
    }

    fn new(codes: [u8; 4], width: usize) -> Self {
        let base = |code: usize| codes.iter().position(|&base| usize::from(base) == code);
        let pair = |pair: usize| {
            let [first, second] = [pair >> width, pair & ((1 << width) - 1)].map(base);
            let bases = (first.unwrap_or(0) << 2 | second.unwrap_or(0)) as u8;
            bases | if first.and(second).is_none() { OTHER } else { 0 }
        };
        Self { codes, width, pairs: (0..1 << (2 * width)).map(pair).collect() }
    }

    /// The frames of some `symbols` of `text`.
    pub fn encode(
        &self,
        text: &PlainText,
        symbols: Range<u64>,
        packed: &mut Vec<u8>,
    ) -> Result<Vec<Frame>> {
        let len = text.packed(symbols, SLACK, packed)?;
        let (mut frames, mut start) = (Vec::new(), 0);
        while start < len {
            let mut frame = self.frame(&packed[start..], (len - start).div_ceil(self.width));
            frame.len = frame.len.min(len - start);
            // The frame after a raw one has to start on an octet too.
            let raw_len = (len - start).min(frame.body.len() / self.width * self.width);
            if frame.len < raw_len {
                frame = Frame::raw(&packed[start..start + raw_len]);
            }
            start += frame.len;
            frames.push(frame);
        }
        Ok(frames)
    }

    /// A frame of as many of the first `octets` octets of `packed` as fit.
    fn frame(&self, packed: &[u8], octets: usize) -> Frame {
        let width = self.width;
        let octet = |number: usize| bits::word(packed, (8 * width * number) as u64);
        let code = |word: u64, place: usize| (word << (place * width) >> (64 - width)) as u8;
        let (mut bases, mut patches) = (Vec::with_capacity(octets_beside(0)), Vec::<Patch>::new());
        while bases.len() < octets.min(octets_beside(patches.len())) {
            let word = octet(bases.len());
            let pairs = [0, 2, 4, 6]
                .map(|at| self.pairs[(word << (at * width) >> (64 - 2 * width)) as usize]);
            if pairs.iter().fold(0, |any, pair| any | pair) & OTHER != 0 {
                let before = (patches.len(), patches.last().copied());
                for place in (0..OCTET).filter(|&place| !self.codes.contains(&code(word, place))) {
                    patch(&mut patches, OCTET * bases.len() + place, code(word, place));
                }
                if bases.len() >= octets_beside(patches.len()) {
                    patches.truncate(before.0.saturating_sub(1));
                    patches.extend(before.1);
                    break;
                }
            }
            bases.push(pairs.iter().fold(0, |all, pair| all << 4 | u16::from(pair & !OTHER)));
        }
        // A run that reaches the last stored base goes on for nothing.
        let mut taken = bases.len();
        if let Some(last) = patches.last_mut().filter(|last| last.start + last.len == OCTET * taken)
        {
            let run = (0..OCTET).fold(0, |word, _| word << width | u64::from(last.code));
            while taken < octets && octet(taken) >> (64 - OCTET * width) == run {
                (taken, last.len) = (taken + 1, last.len + OCTET);
            }
        }
        Frame { len: taken * width, is_raw: false, body: bases_body(&bases, &patches) }
    }
}

/// Adds the symbol at `start` to the last of `patches`, or else to a new one.
fn patch(patches: &mut Vec<Patch>, start: usize, code: u8) {
    match patches.last_mut() {
        Some(last) if last.code == code && last.start + last.len == start => last.len += 1,
        _ => patches.push(Patch { start, len: 1, code }),
    }
}
