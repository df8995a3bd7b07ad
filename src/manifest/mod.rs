//! The manifest: the one file that says which segments an index consists of.

pub(crate) mod record;

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use self::record::{Record, is_absent};
use crate::cover::MAX_PARAMETER;
use crate::input::Remembered;
use crate::storage::{
    Cache, Contents, Device, FIRST_FORMAT_VERSION, FORMAT_VERSION, Folder, MAX_BLOCK_SIZE,
    MIN_BLOCK_SIZE, Storage,
};
use crate::{Error, ErrorKind, Result};

/// The folder, within an index, of the checkpoint and by default the scratch files. It is made
/// first and removed last, so it also marks what is around it as a build's own.
pub(crate) const UNFINISHED: &str = "unfinished-build";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub block_size: usize,
    pub shard: Option<Shard>,
    /// In the order of their documents. There is at least one.
    #[serde(deserialize_with = "sharing_names")]
    pub segments: Vec<SegmentEntry>,
}

/// The share of an input that an index holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub number: u32,
    pub of: u32,
    /// A hash of the whole input's file names, sizes and options.
    pub listing: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SegmentEntry {
    /// It names the segment's folder.
    pub number: u32,
    /// The paper's `r`.
    pub cover: u32,
    pub fast_locate: bool,
    /// Whether it was built to be compressed. A segment of format 1 does not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub compress: Option<bool>,
    /// How the index's files were read, unless all was by default. The first segment holds it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inputs: Option<Box<Remembered>>,
    pub sections: Contents,
}

impl Record for Manifest {
    const NAME: &'static str = "manifest";

    fn format_version(&self) -> u32 {
        self.segments.iter().map(SegmentEntry::format_version).fold(FIRST_FORMAT_VERSION, u32::max)
    }
}

impl Manifest {
    /// The manifest of the index at `path` with the length of its file, if there is one.
    pub fn find(storage: &dyn Storage, path: &Path) -> Result<Option<(Self, u64)>> {
        match Self::read(storage, path)? {
            Some((manifest, _)) if !manifest.is_possible() => {
                Err(Error::corrupt(path.join(Self::NAME), "it describes no possible index"))
            }
            found => Ok(found),
        }
    }

    /// The same, or an error that says what is at `path` instead.
    pub fn load(storage: &dyn Storage, path: &Path) -> Result<(Self, u64)> {
        Self::find(storage, path)?.ok_or_else(|| {
            let message = match storage.list(path) {
                Ok(names) if names.iter().any(|name| name == UNFINISHED) => {
                    "its build has not finished; if it has stopped, run it again with --resume"
                }
                Ok(_) => "not an index: it has no manifest; give the folder that a build made",
                Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => "no such index",
                Err(cause) if is_absent(&cause) => "not an index: an index is a folder",
                Err(cause) => return Error::io(path, "list", cause),
            };
            Error::new(ErrorKind::NotFound, message).at(path)
        })
    }

    fn is_possible(&self) -> bool {
        is_block_size(self.block_size)
            && self.shard.is_none_or(|shard| shard.number < shard.of)
            && !self.segments.is_empty()
            && self.numbers().len() == self.segments.len()
            && self.segments.iter().all(SegmentEntry::is_possible)
    }

    /// The numbers of its segments' folders.
    pub fn numbers(&self) -> BTreeSet<u32> {
        self.segments.iter().map(|entry| entry.number).collect()
    }

    pub fn has_segment(&self, number: u32) -> bool {
        self.segments.iter().any(|entry| entry.number == number)
    }
}

impl SegmentEntry {
    pub fn format_version(&self) -> u32 {
        if self.compress.is_some() { FORMAT_VERSION } else { FIRST_FORMAT_VERSION }
    }

    /// A section's name is a file's, so it must not lead out of the folder.
    pub fn is_possible(&self) -> bool {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
        self.cover <= MAX_PARAMETER
            && self.sections.names().all(|name| !name.is_empty() && name.bytes().all(is_plain))
    }

    /// Its files, in the index at `index`.
    pub fn folder(&self, device: &Device, cache: &Arc<Cache>, index: &Path) -> Folder {
        Folder::new(device, cache, segment_path(index, self.number), self.sections.clone())
    }
}

/// Reads the segments so that neighbours share the names of their sections, which would otherwise
/// take most of a long manifest's memory.
fn sharing_names<'de, D: Deserializer<'de>>(json: D) -> Result<Vec<SegmentEntry>, D::Error> {
    struct Entries;

    impl<'de> Visitor<'de> for Entries {
        type Value = Vec<SegmentEntry>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a list of segments")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
            let mut entries = Self::Value::new();
            while let Some(mut entry) = list.next_element::<SegmentEntry>()? {
                if let Some(previous) = entries.last() {
                    entry.sections.share_names(&previous.sections);
                }
                entries.push(entry);
            }
            Ok(entries)
        }
    }

    json.deserialize_seq(Entries)
}

pub(crate) fn is_block_size(bytes: usize) -> bool {
    bytes.is_power_of_two() && (MIN_BLOCK_SIZE..=MAX_BLOCK_SIZE).contains(&bytes)
}

pub(crate) fn segment_path(index: &Path, number: u32) -> PathBuf {
    index.join(format!("segment-{number}"))
}

/// The number of the segment whose folder has this name.
pub(crate) fn segment_number(name: &OsStr) -> Option<u32> {
    let number = name.to_str()?.strip_prefix("segment-")?.parse().ok()?;
    (segment_path(Path::new(""), number) == name).then_some(number)
}
