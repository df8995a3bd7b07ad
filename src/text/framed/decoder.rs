//! Showing a visitor the bytes of a frame, by whichever way of decoding is quickest.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};

use super::bases::Bases;
use super::frame::{BODY, StoredFrame};
use super::phrases::{DECODED_BYTES, Extractor, Groups, MAX_PHRASE};
use crate::storage::{Section, Table};
use crate::text::encoding::Visitor;
use crate::{Error, Result};

/// Up to this many bytes of phrases are extracted. For more, the frame is decoded from its start.
const EXTRACTED_BYTES: usize = 256;
/// A read of this many bytes is worth a passing copy of a dictionary that is not resident.
const COPY_DICTIONARY_FROM: u64 = 16 << 10;
/// The octets of bases that are decoded at a time.
const OCTETS: usize = 128;

/// How the frames that are not raw are coded.
pub(super) enum Codec {
    Phrases(Box<Groups>, Table),
    Bases(Bases),
}

/// The state of one read of the text.
pub(super) struct Decoder<'a> {
    codec: &'a Codec,
    section: &'a Section,
    /// The dictionary and a frame's bytes, once a frame was decoded whole.
    whole: Option<(Cow<'a, [u8]>, Vec<u8>)>,
    is_long: bool,
}

impl<'a> Decoder<'a> {
    /// For a read of at most `len` bytes from `section`.
    pub fn new(codec: &'a Codec, section: &'a Section, len: u64) -> Self {
        Self { codec, section, whole: None, is_long: len >= COPY_DICTIONARY_FROM }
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
                if wanted.len() > EXTRACTED_BYTES && (self.is_long || dictionary.is_resident()) {
                    self.show_decoded(groups, dictionary, frame.body, wanted, visitor)?
                } else {
                    show_extracted(groups, dictionary, frame.body, wanted, visitor)?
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
    groups: &Groups,
    dictionary: &Table,
    body: &[u8; BODY],
    wanted: Range<usize>,
    visitor: Visitor,
) -> Result<Option<ControlFlow<()>>> {
    let mut out = [0; EXTRACTED_BYTES + MAX_PHRASE];
    for start in wanted.clone().step_by(EXTRACTED_BYTES) {
        let part = start..wanted.end.min(start + EXTRACTED_BYTES);
        if !Extractor::extract(groups, dictionary, body, part.clone(), &mut out)? {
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
