//! Frames, and how a block holds them.
//!
//! A frame is [`BODY`] bytes that decode, by themselves, to a stretch of the text. A block has as many
//! as fit. It starts with a u32 for each frame: where its stretch ends, counted from the start of the
//! block's, and in the top bit whether the frame is raw. The bodies follow.

use std::ops::Range;

use byteorder::{ByteOrder, LittleEndian};

/// With its entry in the block's head, a frame fills the payload of the smallest block.
pub(crate) const BODY: usize = 504;
const ENTRY: usize = 4;
const RAW: u32 = 1 << 31;

/// The longest stretch of a frame. Those of a block then add up to less than [`RAW`].
pub(crate) const MAX_FRAME_LEN: usize = 1 << 20;

/// A frame on its way to the disk.
#[derive(Clone)]
pub(crate) struct Frame {
    /// The bytes of text that it stands for.
    pub len: usize,
    /// Whether the body is those bytes as they are.
    pub is_raw: bool,
    pub body: [u8; BODY],
}

impl Frame {
    /// A frame of as much of `bytes` as fits without compression.
    pub fn raw(bytes: &[u8]) -> Self {
        let mut frame = Self { len: bytes.len().min(BODY), is_raw: true, body: [0; BODY] };
        frame.body[..frame.len].copy_from_slice(&bytes[..frame.len]);
        frame
    }

    /// Puts it in place `slot` of a block, whose frames so far cover `before` bytes. The places
    /// after it are left as frames of no length.
    pub(super) fn put(&self, payload: &mut [u8], slot: usize, before: u32) {
        let (head, bodies) = payload.split_at_mut(ENTRY * frames_in(payload.len()));
        let end = before + self.len as u32;
        for entry in head[ENTRY * slot..].chunks_exact_mut(ENTRY) {
            LittleEndian::write_u32(entry, end);
        }
        LittleEndian::write_u32(&mut head[ENTRY * slot..], end | if self.is_raw { RAW } else { 0 });
        bodies[BODY * slot..][..BODY].copy_from_slice(&self.body);
    }
}

/// How many frames a payload of this size holds.
pub(crate) fn frames_in(payload: usize) -> usize {
    payload / (ENTRY + BODY)
}

/// A frame in a block that was read.
pub(super) struct StoredFrame<'a> {
    /// Its stretch, counted from the start of the block's.
    pub span: Range<usize>,
    pub is_raw: bool,
    pub body: &'a [u8; BODY],
}

/// The frames of a block, from the first that ends after `offset`.
#[inline]
pub(super) fn frames_from(payload: &[u8], offset: usize) -> impl Iterator<Item = StoredFrame<'_>> {
    let (head, bodies) = payload.split_at(ENTRY * frames_in(payload.len()));
    let (entries, bodies) = (head.as_chunks::<ENTRY>().0, bodies.as_chunks::<BODY>().0);
    let end_of = |entry: &[u8; ENTRY]| (u32::from_le_bytes(*entry) & !RAW) as usize;
    let first = entries.partition_point(|entry| end_of(entry) <= offset);
    (first..entries.len()).map(move |slot| StoredFrame {
        span: slot.checked_sub(1).map_or(0, |before| end_of(&entries[before]))
            ..end_of(&entries[slot]),
        is_raw: u32::from_le_bytes(entries[slot]) & RAW != 0,
        body: &bodies[slot],
    })
}

/// The bytes of text that a block's frames cover.
pub(super) fn block_len(payload: &[u8]) -> usize {
    (LittleEndian::read_u32(&payload[ENTRY * (frames_in(payload.len()) - 1)..]) & !RAW) as usize
}
