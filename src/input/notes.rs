//! Warnings, gathered so that a million odd files give one line.

use std::collections::BTreeMap;
use std::fmt::Display;

/// How many skipped records and files are reported one by one.
const MAX_LISTED: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Concern {
    Link,
    Special,
    NotUtf8,
    UnmarkedUtf16,
    Undecodable,
    LoneSurrogate,
    NotJsonLines,
    Container,
    NoBgzfEnd,
    NoRecords,
    TrailingSpace,
    SequencesKeepCase,
    TextLosesCase,
}

impl Concern {
    /// What is counted, and what follows for the user.
    fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::Link => ("symbolic links in folders, not followed", "name a link to read it"),
            Self::Special => {
                ("pipes, sockets or devices in folders, left out", "name one to read it")
            }
            Self::NotUtf8 => (
                "text files that are not valid UTF-8, whose bytes were kept as they are",
                "for a legacy code page, pass --encoding, such as --encoding windows-1252",
            ),
            Self::UnmarkedUtf16 => (
                "files that look like UTF-16 with no byte-order mark, kept as bytes",
                "to read them as text, pass --encoding utf-16le or utf-16be",
            ),
            Self::Undecodable => (
                "byte sequences that are invalid in their file's encoding, replaced by U+FFFD",
                "check --encoding, and whether the file is cut off",
            ),
            Self::LoneSurrogate => (
                "lone surrogate escapes in JSON strings, replaced by U+FFFD",
                "the text around them is unchanged",
            ),
            Self::NotJsonLines => (
                ".json files that do not hold one record a line, read as plain text",
                "to read records, pass --field, or convert an array with jq -c '.[]'",
            ),
            Self::Container => (
                "zip, 7z, lz4, Parquet or BAM files, read as plain bytes",
                "unpack or convert them to search their content",
            ),
            Self::NoBgzfEnd => ("BGZF files with no end marker", "they may be cut off"),
            Self::NoRecords => {
                ("files that hold no record", "check that they were written in full")
            }
            Self::TrailingSpace => (
                "patterns that end in a space or a tab, which is searched for too",
                "trim the lines if that is not meant",
            ),
            Self::SequencesKeepCase => (
                "FASTA or FASTQ files among other text, in which case counts",
                "to ignore it, build the index with --ignore-case",
            ),
            Self::TextLosesCase => (
                "other files among FASTA or FASTQ, in which case is ignored too",
                "to keep it, index them apart",
            ),
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Notes {
    /// How often each concern came up, and where first.
    concerns: BTreeMap<Concern, (u64, String)>,
    listed: Vec<String>,
    skipped: u64,
}

impl Notes {
    pub(super) fn add(&mut self, concern: Concern, count: u64, place: impl Display) {
        if count > 0 {
            self.concerns.entry(concern).or_insert_with(|| (0, place.to_string())).0 += count;
        }
    }

    pub(super) fn skip(&mut self, what: impl Display) {
        self.skipped += 1;
        if self.listed.len() < MAX_LISTED {
            self.listed.push(what.to_string());
        }
    }

    /// A line for each thing that the user should know.
    pub fn warnings(&self) -> Vec<String> {
        let mut lines = self.listed.clone();
        if self.skipped > 0 {
            let cut = self.skipped > MAX_LISTED as u64;
            let listed =
                if cut { format!(", the first {MAX_LISTED} listed") } else { String::new() };
            lines.push(format!("bad records or files skipped: {}{listed}", self.skipped));
        }
        lines.extend(self.concerns.iter().map(|(concern, (count, first))| {
            let (what, advice) = concern.describe();
            format!("{what}: {count} (first: {first}); {advice}")
        }));
        lines
    }
}
