//! The parsers. Each call reads one record and streams its documents out, so no record is too long.

#[cfg(feature = "columnar")]
mod columnar;
mod csv;
mod csv_header;
mod fasta;
mod fastq;
mod fields;
mod genbank;
mod http;
mod ids;
mod json;
mod jsonl;
mod megatron;
mod npy;
mod plain;
mod record;
mod tokens;
mod warc;

#[cfg(feature = "columnar")]
pub(super) use self::columnar::{ArrowRows, ParquetRows};
pub(super) use self::csv::Csv;
pub(super) use self::csv_header::header_width;
pub(super) use self::fasta::{Fasta, is_residue};
pub(super) use self::fastq::Fastq;
pub(super) use self::fields::Fields;
pub(super) use self::genbank::Genbank;
pub(super) use self::ids::{DecimalIds, is_decimal};
pub(super) use self::jsonl::JsonLines;
pub(super) use self::megatron::{MAGIC as MEGATRON_MAGIC, MegatronIndex};
pub(super) use self::npy::{MAGIC as NPY_MAGIC, array_kind};
pub(super) use self::plain::{PatternLines, WholeFile};
pub(super) use self::record::{Out, Parser, RecordSink, put_token};
pub(super) use self::tokens::TokenArray;
pub(super) use self::warc::Warc;
