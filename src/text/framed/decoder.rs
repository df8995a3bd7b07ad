//! Showing a visitor the bytes of a frame, by whichever way of decoding is quickest.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};

use super::bases::Bases;
use super::extractor::Extractor;
use super::frame::{BODY, StoredFrame};
use super::phrases::{DECODED_BYTES, Groups, MAX_PHRASE};
use crate::storage::{Section, Table, prefetch};
use crate::text::encoding::Visitor;
use crate::{Error, Result};

/// Up to this many bytes of phrases are extracted. For more, the frame is decoded from its start.
const EXTRACTED_BYTES: usize = 256;
/// Most comparisons end within this many bytes, which are therefore shown first.
const FIRST_BYTES: usize = 16;
const CACHE_LINE: usize = 64;
/// A read of this many bytes is worth a passing copy of a dictionary that is not resident.
const COPY_DICTIONARY_FROM: u64 = 16 << 10;
/// The octets of bases that are decoded at a time.
const OCTETS: usize = 32;

/// How the frames that are not raw are coded.
pub(super) enum Codec {
    Phrases(Box<Groups>, Table),
    Bases(Bases),
}

impl Codec {
    /// Has the processor load what it takes to decode byte `offset` of a frame.
    #[inline]
    pub fn prefetch(&self, body: &[u8; BODY], offset: usize) {
        match self {
            Self::Bases(bases) => bases.prefetch(body, offset),
            Self::Phrases(..) => {
                (0..BODY).step_by(CACHE_LINE).chain([BODY - 1]).for_each(|at| prefetch(body, at));
            }
        }
    }
}

/// The state of one read of the text.
pub(super) struct Decoder<'a> {
    codec: &'a Codec,
    section: &'a Section,
    /// The dictionary and a frame's bytes, once a frame was decoded whole.
    whole: Option<(Cow<'a, [u8]>, Vec<u8>)>,
    is_long: bool,
    /// How many bytes to show before any more are decoded.
    first_bytes: usize,
}

impl<'a> Decoder<'a> {
    /// For a read of at most `len` bytes from `section`.
    pub fn new(codec: &'a Codec, section: &'a Section, len: u64) -> Self {
        Self { codec, section, whole: None, is_long: len >= COPY_DICTIONARY_FROM, first_bytes: 0 }
    }

    /// For a visitor that may soon have seen enough.
    pub fn starting_small(self) -> Self {
        Self { first_bytes: FIRST_BYTES, ..self }
    }

    /// Shows `visitor` the bytes `wanted` of `frame`, which lies in `block`.
    #[inline]
    pub fn show(
        &mut self,
        block: u64,
        frame: &StoredFrame,
        wanted: Range<usize>,
        visitor: Visitor,
    ) -> Result<ControlFlow<()>> {
        let flow = match self.codec {
            _ if frame.is_raw => frame.body.get(wanted).map(visitor),
            Codec::Bases(bases) => show_bases(bases, frame.body, wanted, visitor),
            Codec::Phrases(groups, dictionary) => {
                let first_bytes = std::mem::take(&mut self.first_bytes);
                let is_quicker = self.is_long || dictionary.is_resident();
                if wanted.len() > EXTRACTED_BYTES && is_quicker && first_bytes == 0 {
                    self.show_decoded(groups, dictionary, frame.body, wanted, visitor)?
                } else {
                    self.codec.prefetch(frame.body, wanted.start);
                    let extractor = Extractor::new(groups, dictionary, frame.body);
                    let small = wanted.start..wanted.end.min(wanted.start + first_bytes);
                    let rest = small.end..wanted.end;
                    match show_extracted(&extractor, small, visitor)? {
                        Some(ControlFlow::Continue(()))
                            if rest.len() > EXTRACTED_BYTES && is_quicker =>
                        {
                            self.show_decoded(groups, dictionary, frame.body, rest, visitor)?
                        }
                        Some(ControlFlow::Continue(())) => {
                            show_extracted(&extractor, rest, visitor)?
                        }
                        ended => ended,
                    }
                }
            }
        };
        flow.ok_or_else(|| self.damaged(block))
    }

    fn show_decoded(
        &mut self,
        groups: &Groups,
        dictionary: &'a Table,
        body: &[u8; BODY],
        wanted: Range<usize>,
        visitor: Visitor,
    ) -> Result<Option<ControlFlow<()>>> {
        let (dictionary, buffer) = match &mut self.whole {
            Some(whole) => whole,
            empty => empty.insert((dictionary.whole()?, vec![0; DECODED_BYTES])),
        };
        Ok(buffer.first_chunk_mut().and_then(|out| {
            groups.decode(dictionary, body, wanted.end, out)?;
            Some(visitor(&out[wanted]))
        }))
    }

    #[cold]
    pub fn damaged(&self, block: u64) -> Error {
        self.section.corrupt(format!("block {block} holds a frame that cannot be decoded"))
    }
}

#[inline]
fn show_extracted(
    extractor: &Extractor,
    wanted: Range<usize>,
    visitor: Visitor,
) -> Result<Option<ControlFlow<()>>> {
    let mut out = [0; EXTRACTED_BYTES + MAX_PHRASE];
    for start in wanted.clone().step_by(EXTRACTED_BYTES) {
        let part = start..wanted.end.min(start + EXTRACTED_BYTES);
        if !extractor.extract(part.clone(), &mut out)? {
            return Ok(None);
        }
        if visitor(&out[..part.len()]).is_break() {
            return Ok(Some(ControlFlow::Break(())));
        }
    }
    Ok(Some(ControlFlow::Continue(())))
}

fn show_bases(
    bases: &Bases,
    body: &[u8; BODY],
    wanted: Range<usize>,
    visitor: Visitor,
) -> Option<ControlFlow<()>> {
    let (mut out, octet) = ([0; (OCTETS + 1) * size_of::<u64>()], bases.octet_len());
    let last = wanted.end.div_ceil(octet);
    for first in (wanted.start / octet..last).step_by(OCTETS) {
        let octets = first..last.min(first + OCTETS);
        let (origin, end) = (octet * first, wanted.end.min(octet * octets.end));
        bases.decode(body, octets, &mut out)?;
        if visitor(&out[wanted.start.saturating_sub(origin)..end - origin]).is_break() {
            return Some(ControlFlow::Break(()));
        }
    }
    Some(ControlFlow::Continue(()))
}
