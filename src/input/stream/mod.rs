//! A file's bytes on their way to a parser: counted, decompressed, decoded and buffered.

mod allowance;
mod compression;
mod copy;
mod decoders;
mod encoding;
mod reader;
mod unpacker;
mod utf8;

pub(super) use self::allowance::{Allowance, Counted, Tally};
pub(super) use self::compression::{Compression, is_stump, lacks_bgzf_end};
pub(super) use self::copy::{FileRange, SeekableFile, TemporaryCopy};
pub(super) use self::encoding::{decode, unmarked_utf16};
pub(super) use self::reader::{DOS_END, Reader, UTF8_MARK};
pub(super) use self::unpacker::{Clues, Unpacker, decompress};
