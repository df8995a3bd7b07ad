//! The alphabet, the packed text and the document table.
//!
//! A segment's text is each document followed by one separator, and then more separators until
//! the last position is a sample. Its codes are packed most significant bit first, so that bit
//! strings compare as their symbols do. Past its end it reads as zeros.

mod alphabet;
pub(crate) mod bits;
mod borders;
mod case;
mod compare;
mod documents;
mod encoding;
mod framed;
mod line_counts;
mod lines;
mod packed;
mod plain;
mod search;
mod store;
mod sweep;
mod symbols;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod varint;
mod widened;

pub(crate) use self::alphabet::Alphabet;
pub(crate) use self::borders::count_crossing;
pub(crate) use self::case::CaseWriter;
pub(crate) use self::documents::{
    Documents, DocumentsWriter, KeptFields, Label, MAX_KEPT, MAX_NAME,
};
pub(crate) use self::framed::{
    BODY, CODES, Codebook, Frame, FrameWriter, GROUP_LEN, Groups, MAX_COPY, MAX_FRAME_LEN,
    MAX_PHRASE, OCTET, PHRASE_GROUPS, Patch, PhraseCounts, bases_body, octets_beside,
};
pub(crate) use self::line_counts::LineCountsWriter;
pub(crate) use self::lines::{check_line_counts, count_line_feeds};
pub(crate) use self::packed::{MAX_PATTERN, Packed, Packer};
pub(crate) use self::store::{MAX_SYMBOLS, Shape, Text};
pub(crate) use self::sweep::TextSweep;
pub use self::symbols::{SymbolKind, Symbols};
pub(crate) use self::widened::{wide_size, widen};
