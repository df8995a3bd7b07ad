//! The parsers. Each call reads one record and streams its symbols out, so no record is too long.

mod fasta;
mod fastq;
mod json;
mod jsonl;
mod npy;
mod plain;
mod tokens;

pub(super) use self::fasta::{is_residue, read_fasta};
pub(super) use self::fastq::read_fastq;
pub(super) use self::jsonl::JsonLines;
pub(super) use self::npy::MAGIC as NPY_MAGIC;
pub(super) use self::plain::{read_pattern, read_whole};
pub(super) use self::tokens::{TokenArray, put_token};
use super::reader::Fault;
use crate::Result;
use crate::text::MAX_NAME;

/// Takes a document's symbols, in pieces. Token ids come big-endian.
pub(super) type Out<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

fn name_too_long(line: u64) -> Fault {
    Fault::Record { line, cause: format!("the name is longer than the limit of {MAX_NAME} bytes") }
}
