//! What a file's name says of its content.

use std::path::Path;

use crate::input::format::Format;
use crate::input::stream::Compression;

pub(in crate::input) struct FileName {
    /// All its extensions but those for compression, in lower case.
    extensions: Vec<String>,
    /// The compression that its last extension announces.
    pub packing: Option<Compression>,
}

/// The format that an extension settles.
fn settled_by(extension: &str) -> Option<Format> {
    Some(match extension {
        "fa" | "fasta" | "fna" | "faa" | "ffn" | "frn" | "fas" | "fsa" | "mfa" => Format::Fasta,
        "fq" | "fastq" => Format::Fastq,
        "jsonl" | "ndjson" => Format::Jsonl,
        "u16" => Format::U16,
        "u32" | "npy" => Format::U32,
        "parquet" => Format::Parquet,
        _ => return None,
    })
}

/// The format that an extension suggests, though other files have it too.
fn suggested_by(extension: &str) -> Option<Format> {
    Some(match extension {
        "pep" | "cds" | "cdna" | "seq" | "aln" | "afa" | "fst" | "mpfa" | "masked" => Format::Fasta,
        "jl" | "jsonlines" | "ldjson" | "jsons" => Format::Jsonl,
        "csv" => Format::Csv,
        "tsv" | "tab" => Format::Tsv,
        "arrow" | "arrows" | "feather" => Format::Arrow,
        _ => return settled_by(extension),
    })
}

impl FileName {
    pub fn of(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        let mut extensions: Vec<_> = name.split('.').skip(1).map(str::to_owned).collect();
        let packing = extensions.last().and_then(|last| Compression::by_extension(last));
        while let Some(last) = extensions.pop_if(|last| Compression::by_extension(last).is_some()) {
            // `.tgz` and the like are short for `.tar.gz`.
            if last.starts_with('t') {
                extensions.push("tar".to_owned());
            }
        }
        Self { extensions, packing }
    }

    /// The last extension that is not for compression, or nothing.
    pub fn extension(&self) -> &str {
        self.extensions.last().map_or("", String::as_str)
    }

    /// Whether it has no extension but for a number, as the parts of a corpus often do.
    pub(super) fn is_bare(&self) -> bool {
        !self.extension().starts_with(|first: char| !first.is_ascii_digit())
    }

    pub fn settled_format(&self) -> Option<Format> {
        settled_by(self.extension())
    }

    /// The extensions from the last, each without a number such as that of `.jsonl-00001-of-8`.
    fn stems(&self) -> impl Iterator<Item = &str> {
        self.extensions.iter().rev().filter_map(|extension| extension.split(['-', '_']).next())
    }

    /// What any of its extensions suggests, as in `.fa.masked` and `.jsonl.00`.
    pub fn suggested_format(&self) -> Option<Format> {
        self.stems().find_map(suggested_by)
    }

    pub(super) fn says_json(&self) -> bool {
        self.extension() == "json" || self.is_bare() && self.stems().any(|stem| stem == "json")
    }

    pub fn says_archive(&self) -> bool {
        matches!(self.extension(), "tar" | "zip")
    }

    /// Whether token ids are often stored under such a name.
    pub(super) fn may_hold_tokens(&self) -> bool {
        self.is_bare()
            || matches!(self.extension(), "bin" | "dat" | "ds" | "ids" | "tok" | "tokens")
    }
}
