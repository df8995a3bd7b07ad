//! Frames of phrases and copies, for text and tokens.
//!
//! A frame is [`CODES`] codes of two bytes. A code stands for a *phrase* of the segment's
//! dictionary, as in FSST and byte-pair encoding, or for a *copy* of earlier text in its frame, as
//! in LZ77. Its first byte, the *group*, alone gives its length. Its second picks a phrase of that
//! group, or the earlier code at which the copy's source starts.
//!
//! So a short read adds up the lengths before it and decodes only the codes that it wants, and a
//! long one takes a table lookup and a copy of 16 bytes for each code.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::frame::BODY;
use crate::Result;
use crate::storage::{Table, prefetch};

/// The codes in a frame. The body holds their groups, and then their second bytes.
pub(crate) const CODES: usize = BODY / 2;
pub(crate) const MAX_PHRASE: usize = 16;
pub(crate) const MAX_COPY: usize = 64;
/// The phrases in a group.
pub(crate) const GROUP_LEN: usize = 256;
/// The groups below this one hold phrases. It and those above are copies of 1, 2, 3... bytes.
pub(crate) const PHRASE_GROUPS: usize = 256 - MAX_COPY;

/// The most bytes that a frame stands for, with room for the last code to write too much.
pub(super) const DECODED_BYTES: usize = (CODES + 1) * MAX_COPY;

const CACHE_LINE: usize = 64;

/// How many phrases there are of each length from one on.
pub(crate) type PhraseCounts = [usize; MAX_PHRASE];

/// Where the phrases of each group lie in the dictionary. They are stored end to end, the shortest
/// first, and then [`MAX_PHRASE`] zeros. Each length starts a new group.
pub(crate) struct Groups {
    /// The length of a group's codes. It is zero for a group that is not in use.
    lens: [u8; 256],
    offsets: [u32; 256],
    bytes: usize,
}

impl Groups {
    /// The groups for these `counts`, unless they are too many.
    pub fn new(counts: &PhraseCounts) -> Option<Self> {
        let mut groups = Self { lens: [0; 256], offsets: [u32::MAX; 256], bytes: 0 };
        let mut numbers = 0..PHRASE_GROUPS;
        for (len, &count) in (1..).zip(counts) {
            for first in (0..count).step_by(GROUP_LEN) {
                let group = numbers.next()?;
                (groups.lens[group], groups.offsets[group]) = (len, groups.bytes as u32);
                groups.bytes += usize::from(len) * GROUP_LEN.min(count - first);
            }
        }
        groups.lens[PHRASE_GROUPS..].iter_mut().zip(1..).for_each(|(slot, len)| *slot = len);
        groups.bytes += MAX_PHRASE;
        Some(groups)
    }

    /// The size of the dictionary.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    pub fn len(&self, group: u8) -> usize {
        self.lens[usize::from(group)].into()
    }

    /// Where a phrase starts in the dictionary.
    #[inline]
    pub fn offset(&self, group: u8, index: u8) -> usize {
        (self.offsets[usize::from(group)] as usize).saturating_add(self.len(group) * index as usize)
    }

    /// Decodes the codes of a frame until `out` holds at least `len` bytes, unless it is damaged.
    pub(super) fn decode(
        &self,
        dictionary: &[u8],
        body: &[u8; BODY],
        len: usize,
        out: &mut [u8; DECODED_BYTES],
    ) -> Option<()> {
        // A copy from a code that has not started yet lies outside `out`.
        let (mut starts, mut at) = ([u16::MAX; 256], 0);
        for (number, (&group, &index)) in body[..CODES].iter().zip(&body[CODES..]).enumerate() {
            let (code_len, is_copy) = (self.len(group), is_copy(group));
            let copied = usize::from(starts[usize::from(index)]);
            let from = select_unpredictable(is_copy, copied, self.offset(group, index));
            let source = select_unpredictable(is_copy, &out[..], dictionary);
            let head = *source.get(from..)?.first_chunk::<MAX_PHRASE>()?;
            *out.get_mut(at..)?.first_chunk_mut()? = head;
            if code_len > MAX_PHRASE {
                let tail =
                    *out.get(from + MAX_PHRASE..)?.first_chunk::<{ MAX_COPY - MAX_PHRASE }>()?;
                *out.get_mut(at + MAX_PHRASE..)?.first_chunk_mut()? = tail;
            }
            if is_copy & (copied + code_len > at) {
                return None;
            }
            starts[number] = at as u16;
            at += code_len;
            if at >= len {
                return Some(());
            }
        }
        None
    }
}

#[inline]
fn is_copy(group: u8) -> bool {
    usize::from(group) >= PHRASE_GROUPS
}

/// Reads a few bytes out of one frame, without decoding what lies before them.
pub(super) struct Extractor<'a> {
    groups: &'a Groups,
    dictionary: &'a Table,
    body: &'a [u8; BODY],
    /// Where each code starts, as far as the wanted bytes reach.
    starts: [u16; 256],
}

impl<'a> Extractor<'a> {
    /// Writes the bytes `wanted` of a frame to `out`, which has [`MAX_PHRASE`] bytes to spare.
    /// Says whether the frame is whole.
    #[inline]
    pub fn extract(
        groups: &'a Groups,
        dictionary: &'a Table,
        body: &'a [u8; BODY],
        wanted: Range<usize>,
        out: &mut [u8],
    ) -> Result<bool> {
        (0..BODY).step_by(CACHE_LINE).chain([BODY - 1]).for_each(|at| prefetch(body, at));
        let mut extractor = Self { groups, dictionary, body, starts: [u16::MAX; 256] };
        let (mut known, mut at) = (0, 0);
        // Twelve divides the number of codes.
        for dozen in body[..CODES].as_chunks::<12>().0 {
            for (start, &group) in extractor.starts[known..].iter_mut().zip(dozen) {
                *start = at as u16;
                at += groups.len(group);
            }
            known += dozen.len();
            if at >= wanted.end {
                let starts = &extractor.starts[..known];
                let first = starts.partition_point(|&start| usize::from(start) <= wanted.start) - 1;
                return extractor.copy(first, wanted, out);
            }
        }
        Ok(false)
    }

    /// Writes the bytes `wanted`, which start in code `number` or later. A copy's source ends
    /// before the copy starts, so the recursion ends.
    fn copy(
        &self,
        mut number: usize,
        mut wanted: Range<usize>,
        mut out: &mut [u8],
    ) -> Result<bool> {
        while !wanted.is_empty() {
            let (group, index) = (self.body[number], self.body[CODES + number]);
            let (start, len) = (usize::from(self.starts[number]), self.groups.len(group));
            number += 1;
            if start + len <= wanted.start {
                continue;
            }
            let (skip, taken) = (wanted.start - start, wanted.end.min(start + len) - wanted.start);
            if is_copy(group) {
                let source = usize::from(self.starts[usize::from(index)]);
                let part = source + skip..source + skip + taken;
                if source + len > start || !self.copy(index.into(), part, out)? {
                    return Ok(false);
                }
            } else {
                let offset = self.groups.offset(group, index) + skip;
                let phrase: [u8; MAX_PHRASE] = self.dictionary.get(offset as u64)?;
                out[..MAX_PHRASE].copy_from_slice(&phrase);
            }
            (wanted.start, out) = (wanted.start + taken, &mut out[taken..]);
        }
        Ok(true)
    }
}
