//! The things that are odd about inputs without being errors, and the words for each.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Concern {
    Link,
    LinkLoop,
    LinkedMember,
    Special,
    Sidecar,
    NamedSidecar,
    OlderIndex,
    ListedTwice,
    Archive,
    UnreadFormat,
    LfsPointer,
    Binary,
    NotUtf8,
    UnmarkedUtf16,
    Undecodable,
    DecodedUtf8,
    LoneSurrogate,
    NotJsonLines,
    LikeJsonLines,
    LikeFasta,
    TableAsText,
    NoFields,
    AbsentValue,
    AbsentId,
    AboveHeader,
    ShortRow,
    JsonPatterns,
    PackedWholeFile,
    TextAsTokens,
    WiderTokens,
    NarrowerTokens,
    CutStreamAsTokens,
    TrailingBytes,
    NoBgzfEnd,
    NoEndMark,
    CutPage,
    NoSequence,
    NoRecords,
    SameName,
    TrailingSpace,
    SequencesKeepCase,
    TextLosesCase,
}

impl Concern {
    /// What it leaves out of the index, if anything, as the summary calls one of those.
    pub fn left_out(self) -> Option<&'static str> {
        Some(match self {
            Self::Link | Self::LinkLoop | Self::LinkedMember => "link",
            Self::Special => "special file",
            Self::Sidecar => "sidecar file",
            Self::OlderIndex => "index folder",
            Self::NoSequence => "empty GenBank record",
            _ => return None,
        })
    }

    /// What is counted, and what follows for the user.
    #[rustfmt::skip]
    pub fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::Link => (
                "symbolic links in folders, not followed",
                "pass --follow-links, or name a link to read it"),
            Self::LinkLoop => (
                "symbolic links to a folder that holds them, not followed",
                "they would lead round in a circle"),
            Self::LinkedMember => (
                "links in archives, left out",
                "what they point to is read under its own name, if the archive holds it"),
            Self::Special => (
                "pipes, sockets or devices in folders or archives, left out",
                "name one to read it"),
            Self::Sidecar => (
                "sidecar files, which only describe or index other files, left out",
                "name one, or pass --format raw, to read it"),
            Self::NamedSidecar => (
                "sidecar files, which only describe or index other files, read since they were named",
                "name their folder to leave them out"),
            Self::OlderIndex => (
                "indexes among the inputs, left out",
                "to put indexes together, use join"),
            Self::ListedTwice => (
                "files that the inputs reach more than once, whose hits count each time",
                "look for an input that lies inside another, or for links"),
            Self::Archive => (
                "tar or zip archives, read as their bytes",
                "to read their members as files, pass --unpack"),
            Self::UnreadFormat => (
                "files in a format that is not read (7z, rar, BAM, EMBL, PDF and the like), taken as their bytes",
                "unpack or convert them to search their content"),
            Self::LfsPointer => (
                "Git LFS pointers, which only stand for the real files",
                "fetch those with git lfs pull"),
            Self::Binary => (
                "binary files, read as their bytes",
                "for token ids pass --format u16 or u32, and if bytes are meant, --format raw"),
            Self::NotUtf8 => (
                "text files that are not valid UTF-8, whose bytes were kept as they are",
                "for a legacy code page, pass --encoding, such as --encoding windows-1252"),
            Self::UnmarkedUtf16 => (
                "files that look like UTF-16 with no byte-order mark, kept as bytes",
                "to read them as text, pass --encoding utf-16le or utf-16be"),
            Self::Undecodable => (
                "byte sequences that are invalid in their file's encoding, replaced by U+FFFD",
                "check --encoding, and whether the file is cut off"),
            Self::DecodedUtf8 => (
                "files that look like UTF-8, but were decoded as --encoding says",
                "if they are UTF-8, read them apart with --encoding utf-8"),
            Self::LoneSurrogate => (
                "lone surrogate escapes in JSON strings, replaced by U+FFFD",
                "the text around them is unchanged"),
            Self::NotJsonLines => (
                ".json files that do not hold one record a line, read as plain text",
                "to read records, pass --field, or convert an array with jq -c '.[]'"),
            Self::LikeJsonLines => (
                "files that look like JSON Lines, read as plain text with their escapes and keys",
                "to read records pass --field or --format jsonl, and if text is meant, --format text"),
            Self::LikeFasta => (
                "files that start like FASTA, read as plain text with their line ends",
                "to read sequences pass --format fasta, and if text is meant, --format text"),
            Self::TableAsText => (
                "CSV or TSV files, read as plain text with their quotes and all columns",
                "to read a column pass --field, and if text is meant, --format text"),
            Self::NoFields => (
                "files that have no fields for --field to choose from, read whole",
                "to leave them out, pass --include or --exclude"),
            Self::AbsentValue => (
                "fields that are null, empty or missing, and so give no document",
                "check --field if that is not expected"),
            Self::AbsentId => (
                "records with no string or number in the field of --id-field, named by their place",
                "check --id-field if that is not expected"),
            Self::AboveHeader => (
                "lines above the header of a table, left out",
                "the header is the first line that names the column of --field"),
            Self::ShortRow => (
                "rows with fewer cells than their header",
                "check for a line end in a cell without quotes, and whether the file is cut off"),
            Self::JsonPatterns => (
                "pattern files read as JSON Lines, with the pattern in the field \"text\"",
                "pass --field to choose, or --format text to search for the lines as they are"),
            Self::PackedWholeFile => (
                "files taken byte for byte by --whole-file, though a build would unpack or parse them",
                "to search for what they hold, use -f or match"),
            Self::TextAsTokens => (
                "files that look like text, read as binary token ids",
                "for decimal ids, pass --format ids"),
            Self::WiderTokens => (
                "files in which every second token id is about zero, as if the ids were twice as wide",
                "check --format: u16 has two bytes to an id, and u32 four"),
            Self::NarrowerTokens => (
                "files whose token ids are mostly in the millions, as if two had been read as one",
                "check --format: u16 has two bytes to an id, and u32 four"),
            Self::CutStreamAsTokens => (
                "files that start like a compressed file that is cut off, read as token ids",
                "check that they are not one"),
            Self::TrailingBytes => (
                "gzip or bzip2 files with other bytes after their end, which were left out",
                "check that those are no damaged part of the file"),
            Self::NoBgzfEnd => ("BGZF files with no end marker", "they may be cut off"),
            Self::NoEndMark => (
                "tar archives or Arrow streams with no end marker",
                "they may be cut off"),
            Self::CutPage => (
                "pages in web archives whose content is cut off",
                "they were read as far as they go"),
            Self::NoSequence => (
                "GenBank records with no ORIGIN, left out",
                "download them with their sequences, as \"GenBank (full)\" or as FASTA"),
            Self::NoRecords => (
                "files that hold no record",
                "check that they were written in full"),
            Self::SameName => (
                "sequences with the same name as an earlier one, whose BED lines cannot be told apart",
                "rename them, or pass --json, which gives each hit's file and document number"),
            Self::TrailingSpace => (
                "patterns that end in a space or a tab, which is searched for too",
                "trim the lines if that is not meant"),
            Self::SequencesKeepCase => (
                "FASTA or FASTQ files among other text, in which case counts",
                "to ignore it, build the index with --ignore-case"),
            Self::TextLosesCase => (
                "other files among FASTA or FASTQ, in which case is ignored too",
                "to keep it, index them apart"),
        }
    }
}
