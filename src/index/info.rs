//! What an index holds, and the bytes of each of its structures.

use std::collections::BTreeMap;

use serde::Serialize;

use super::Index;
use crate::cover::Cover;
use crate::ids::Position;
use crate::manifest::Manifest;
use crate::manifest::record::Record;
use crate::text::SymbolKind;

/// A description of an index.
///
/// ```
/// use coverdex::{Builder, Input};
///
/// let folder = tempfile::tempdir()?;
/// let info = Builder::new().build(Input::documents(["red fox", "owl"]), folder.path())?.info;
/// assert_eq!((info.documents, info.symbols, info.segments.len()), (2, 10, 1));
/// assert_eq!(info.structures.values().sum::<u64>(), info.bytes);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Info {
    /// The version of the stored format: that of the newest segment.
    pub format_version: u32,
    /// What the symbols are.
    pub kind: SymbolKind,
    /// Whether searches ignore the case of letters.
    pub ignore_case: bool,
    /// If it stores a tokenizer, the CRC-32 of that file in hexadecimal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tokenizer: Option<String>,
    /// The number of documents.
    pub documents: u64,
    /// Their total length.
    pub symbols: u64,
    /// The unit of reading, in bytes.
    pub block_size: usize,
    /// The size of all files.
    pub bytes: u64,
    /// The same bytes by structure.
    pub structures: BTreeMap<String, u64>,
    /// For one shard of a larger input, its number and the number of shards.
    pub shard: Option<(u32, u32)>,
    /// For a shard, a label that all shards of one build share.
    pub shard_set: Option<String>,
    /// The parts that were built one by one, in the order of their documents.
    pub segments: Vec<SegmentInfo>,
}

/// A description of one of the [`Info::segments`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SegmentInfo {
    /// The number of documents.
    pub documents: u64,
    /// Their total length.
    pub symbols: u64,
    /// The parameter `r` of the difference cover: one suffix in `2r + 2` is sampled.
    pub cover: u32,
    /// The bits that a symbol takes in the packed text.
    pub code_bits: u32,
    /// The number of sampled suffixes.
    pub samples: u64,
    /// Whether every position is stored.
    pub fast_locate: bool,
    /// The version of its stored format.
    pub format_version: u32,
    /// Whether it was built with [`Builder::compress`](crate::Builder::compress).
    pub compressed: bool,
    /// The size of its files.
    pub bytes: u64,
}

impl Index {
    /// Describes the index. It reads nothing.
    pub fn info(&self) -> Info {
        let Manifest { block_size, shard, segments: ref entries } = *self.0.manifest;
        let mut structures = BTreeMap::from([(Manifest::NAME.to_owned(), self.0.manifest_bytes)]);
        let mut segments = Vec::new();
        for (entry, summary) in entries.iter().zip(self.segments().summaries()) {
            let mut bytes = 0_u64;
            for (name, record) in entry.sections.iter() {
                let total = structures.entry(name.to_owned()).or_default();
                *total = total.saturating_add(record.file_bytes(block_size));
                bytes = bytes.saturating_add(record.file_bytes(block_size));
            }
            segments.push(SegmentInfo {
                documents: summary.documents,
                symbols: summary.symbols,
                cover: entry.cover,
                code_bits: summary.shape.width,
                samples: Cover::new(entry.cover).next_sample(Position(summary.shape.len)).0,
                fast_locate: entry.fast_locate,
                format_version: entry.format_version(),
                compressed: entry.compress == Some(true),
                bytes,
            });
        }
        Info {
            format_version: self.0.manifest.format_version(),
            kind: self.kind(),
            ignore_case: self.ignores_case(),
            tokenizer: self.segments().text_kind().tokenizer.map(|it| format!("{:08x}", it as u32)),
            documents: self.document_count(),
            symbols: segments.iter().map(|segment| segment.symbols).sum(),
            block_size,
            bytes: structures.values().copied().fold(0, u64::saturating_add),
            structures,
            shard: shard.map(|shard| (shard.number, shard.of)),
            shard_set: shard.map(|shard| format!("{:016x}", shard.listing)),
            segments,
        }
    }
}
