//! How a stream is compressed on its way to the disk.
//!
//! A compressed stream is a series of *frames* inside a plain one. Each frame starts with a
//! [`FrameHeader`]. Its writer and its readers see the bytes as they were written.

use std::cell::RefCell;

use bytemuck::{Pod, Zeroable};

use super::columns;
use super::packing::{self, PackedWord};

/// Decoders may read this far past the end of a frame.
pub(super) const SLACK: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct FrameHeader {
    pub plain_len: u32,
    /// Equal to `plain_len` if the frame is stored as it is.
    pub coded_len: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Codec {
    /// Bit packing, for records of numbers.
    Records {
        fields: usize,
        record_bytes: usize,
        pack: fn(&[u8], usize, &mut [u8]) -> usize,
        unpack: fn(&[u8], usize, &mut [u8]),
    },
    /// For cells that mostly repeat the one before.
    Column,
}

impl Codec {
    /// For records of `fields` numbers of four bytes or eight.
    pub fn records(fields: usize, word_bytes: usize) -> Self {
        if word_bytes == size_of::<u32>() {
            Self::of::<u32>(fields)
        } else {
            Self::of::<u64>(fields)
        }
    }

    fn of<W: PackedWord>(fields: usize) -> Self {
        let (pack, unpack) = (packing::pack::<W>, packing::unpack::<W>);
        Self::Records { fields, record_bytes: fields * size_of::<W>(), pack, unpack }
    }

    /// A frame's length is a multiple of this.
    pub fn unit(self) -> usize {
        match self {
            Self::Records { record_bytes, .. } => record_bytes,
            Self::Column => 1,
        }
    }

    /// Codes `frame` into the start of `out`, and gives the length if that is shorter.
    pub fn encode(self, frame: &[u8], out: &mut Vec<u8>) -> Option<usize> {
        let len = match self {
            _ if !frame.len().is_multiple_of(self.unit()) => return None,
            Self::Records { fields, pack, .. } => {
                pack(frame, fields, at_least(out, packing::bound(frame.len(), fields)))
            }
            Self::Column => columns::encode(frame, at_least(out, columns::bound(frame.len()))),
        };
        (len < frame.len()).then_some(len)
    }

    /// Fills `frame` from its code, which [`SLACK`] more bytes follow. They have passed their
    /// page's checksum.
    pub fn decode(self, coded: &[u8], frame: &mut [u8]) {
        match self {
            Self::Records { fields, unpack, .. } => unpack(coded, fields, frame),
            Self::Column => columns::decode(coded, frame),
        }
    }
}

/// Lends `work` this thread's room for one coded frame.
pub(super) fn with_room<T>(work: impl FnOnce(&mut Vec<u8>) -> T) -> T {
    thread_local!(static ROOM: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });
    ROOM.with_borrow_mut(work)
}

pub(super) fn at_least(room: &mut Vec<u8>, len: usize) -> &mut [u8] {
    if room.len() < len {
        room.resize(len, 0);
    }
    room
}
