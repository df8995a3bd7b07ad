//! Which files are read: the user's globs, and the sidecar files that tools leave beside data.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use super::detect::FileName;
use super::format::Format;
use super::notes::Notes;
use super::options::InputOptions;
use crate::{Error, Result};

/// Globs as in `.gitignore`: `*` stops at a slash, and `**` does not.
struct Globs {
    /// For the end of a path, and for the whole of it as it was given.
    anywhere: GlobSet,
    whole: GlobSet,
    has_matched: Vec<bool>,
}

impl Globs {
    fn new(globs: &[String], flag: &str) -> Result<Self> {
        let refuse = |cause| Error::argument(format!("{flag}: {cause}"));
        let build = |prefix: &str| {
            let mut set = GlobSetBuilder::new();
            for glob in globs {
                let glob =
                    format!("{prefix}{}", glob.trim_start_matches("./").trim_end_matches('/'));
                set.add(GlobBuilder::new(&glob).literal_separator(true).build().map_err(refuse)?);
            }
            set.build().map_err(refuse)
        };
        Ok(Self {
            whole: build("")?,
            anywhere: build("**/")?,
            has_matched: vec![false; globs.len()],
        })
    }

    /// Only what follows `base` in `path` can match a glob that does not spell the whole path.
    fn matches(&mut self, path: &Path, base: &Path) -> bool {
        if self.has_matched.is_empty() {
            return false;
        }
        let mut found = self.anywhere.matches(path.strip_prefix(base).unwrap_or(path));
        found.extend(self.whole.matches(path.strip_prefix(".").unwrap_or(path)));
        found.iter().for_each(|&glob| self.has_matched[glob] = true);
        !found.is_empty()
    }
}

pub(super) struct Selection {
    include: Globs,
    exclude: Globs,
    unpack: bool,
    /// Whether the globs were inherited from an index, and so spare a file that is named.
    are_inherited: bool,
    /// Whether every file is wanted for its bytes, sidecar or not.
    pub takes_sidecars: bool,
}

impl Selection {
    pub fn new(options: &InputOptions) -> Result<Self> {
        let given = options.as_given();
        Ok(Self {
            include: Globs::new(&options.include, "--include")?,
            exclude: Globs::new(&options.exclude, "--exclude")?,
            unpack: options.unpack,
            are_inherited: given.include.is_empty() && given.exclude.is_empty(),
            takes_sidecars: matches!(options.format, Format::Raw | Format::Text),
        })
    }

    /// Whether a folder is to be entered. `base` holds the argument that led to it.
    pub fn admits_folder(&mut self, path: &Path, base: &Path, notes: &mut Notes) -> bool {
        let is_excluded = self.exclude.matches(path, base);
        notes.leave_out("excluded folder", is_excluded.into());
        !is_excluded
    }

    /// Whether a file in a folder that was entered is to be read.
    pub fn admits_file(&mut self, path: &Path, base: &Path, notes: &mut Notes) -> bool {
        // The globs are for an archive's members.
        let is_included = self.include.has_matched.is_empty()
            || self.include.matches(path, base)
            || self.unpack && FileName::of(path).says_archive();
        let is_read = !self.exclude.matches(path, base) && is_included;
        notes.leave_out("excluded file", (!is_read).into());
        is_read
    }

    /// The same for a file that no walk led to, so that its folders below `base` count too.
    pub fn admits_path(&mut self, path: &Path, base: &Path, notes: &mut Notes) -> bool {
        let mut folders = path.ancestors().skip(1).take_while(|folder| *folder != base);
        if folders.any(|folder| self.exclude.matches(folder, base)) {
            notes.leave_out("excluded file", 1);
            return false;
        }
        self.admits_file(path, base, notes)
    }

    pub fn admits_named(&mut self, path: &Path, notes: &mut Notes) -> bool {
        self.are_inherited || self.admits_path(path, Path::new(""), notes)
    }

    /// Warns of each glob that was given and has matched nothing.
    pub fn report(&self, given: &InputOptions, notes: &mut Notes) {
        let all = [
            ("--include", &given.include, &self.include),
            ("--exclude", &given.exclude, &self.exclude),
        ];
        for (flag, texts, globs) in all {
            for (text, _) in texts.iter().zip(&globs.has_matched).filter(|(_, has)| !**has) {
                notes.remark(format!("{flag} {text:?} matched nothing"));
            }
        }
    }
}

/// Extensions that only the indexes of samtools, Bowtie, HISAT2 and minimap2 have.
const INDEX_EXTENSIONS: [&str; 9] =
    ["fai", "gzi", "bt2", "bt2l", "ebwt", "ebwtl", "ht2", "ht2l", "fxi"];

/// Those of bwa, bwa-mem2, BLAST, Picard and others. Source files have some of them too.
const SEQUENCE_SIDECARS: [&str; 29] = [
    "amb", "ann", "bwt", "pac", "sa", "alt", "0123", "64", "mmi", "dict", "sti", "md5", "nhr",
    "nin", "nsq", "ndb", "not", "ntf", "nto", "njs", "nog", "phr", "pin", "psq", "pdb", "pot",
    "ptf", "pto", "pjs",
];

/// Files that mark a prefix as that of an index, or of a reference with its dictionary.
const PREFIX_MARKS: [&str; 7] =
    ["pac", "nsq", "psq", "fa.fai", "fna.fai", "fasta.fai", "fa.gz.fai"];

/// Whether the file only describes or indexes others. `exists` tells of the files beside it.
pub(super) fn is_sidecar(path: &Path, exists: &dyn Fn(&Path) -> bool) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    let has_beside = |name: &str| exists(&path.with_file_name(name));
    let has_mark = |mark: &&str| {
        let mut marked = OsString::from(path.with_extension(""));
        marked.extend([".", *mark].map(std::ffi::OsStr::new));
        exists(&PathBuf::from(marked))
    };
    match &*name {
        // From macOS, and from Spark and Hadoop.
        ".DS_Store" | "_SUCCESS" | "_metadata" | "_common_metadata" => true,
        _ if name.starts_with("._") || name.starts_with('.') && extension == "crc" => true,
        // From Hugging Face's `datasets` and its hub.
        "dataset_info.json" | "dataset_infos.json" | "dataset_dict.json" => true,
        "state.json" => has_beside("dataset_info.json"),
        _ if name.starts_with("cache-") && extension == "arrow" => has_beside("dataset_info.json"),
        _ if path.ancestors().any(|folder| folder.ends_with(".cache/huggingface/download")) => true,
        _ if SEQUENCE_SIDECARS.contains(&extension) => {
            let described = FileName::of(&path.with_extension("")).suggested_format();
            described.is_some_and(Format::is_sequence) || PREFIX_MARKS.iter().any(has_mark)
        }
        _ => INDEX_EXTENSIONS.contains(&extension),
    }
}
