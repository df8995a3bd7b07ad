//! Finding the files under the given paths, a level at a time, with one folder open.

use std::fs::{self, DirEntry, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::entry::{Entry, LABEL, Provenance};
use super::gitignore::IgnoreRules;
use super::path_list::PathList;
use crate::input::concern::Concern;
use crate::input::duplicates::Duplicates;
use crate::input::fault::STANDARD_INPUT;
use crate::input::formats::MegatronIndex;
use crate::input::notes::Notes;
use crate::input::options::InputOptions;
use crate::input::select::{Selection, is_sidecar};
use crate::storage::{Spool, Stream, StreamWriter};
use crate::{Error, Result};

/// Files whose first words mark their folder as an index, finished or not.
const INDEX_MARKS: [(&str, &[u8]); 2] =
    [("manifest", b"coverdex manifest "), ("unfinished-build/checkpoint", b"coverdex checkpoint ")];

/// What to list, and with what means.
pub(in crate::input) struct Request<'a> {
    pub paths: &'a [PathBuf],
    /// Folders to leave out, which are being written to.
    pub excluded: &'a [PathBuf],
    pub options: &'a InputOptions,
    pub memory: usize,
    pub tmp: Option<&'a Path>,
}

/// The files, in the order in which they were met.
pub(super) struct Found {
    pub entries: Stream,
    pub longest_path: usize,
}

pub(super) struct Walk<'a> {
    request: &'a Request<'a>,
    selection: &'a mut Selection,
    /// The identity of each folder to leave out.
    excluded: Vec<[u64; 2]>,
    spool: &'a Spool,
    notes: &'a mut Notes,
    files: StreamWriter,
    /// The folders of the next level.
    folders: StreamWriter,
    longest_path: usize,
    rules: IgnoreRules,
    /// Present if a file can be reached twice.
    duplicates: Option<Duplicates>,
}

fn identity(metadata: &Metadata) -> [u64; 2] {
    [metadata.dev(), metadata.ino()]
}

fn is_index(folder: &Path) -> bool {
    INDEX_MARKS.iter().any(|(name, words)| {
        let (path, mut start) = (folder.join(name), vec![0; words.len()]);
        let read = || File::open(&path).and_then(|mut file| file.read_exact(&mut start));
        path.is_file().then(read).is_some_and(|outcome| outcome.is_ok()) && start == *words
    })
}

fn is_megatron_index(path: &Path) -> bool {
    path.extension().is_some_and(|it| it == "idx") && MegatronIndex::is_at(path)
}

impl<'a> Walk<'a> {
    pub fn new(
        request: &'a Request,
        selection: &'a mut Selection,
        own_folder: Option<&Path>,
        spool: &'a Spool,
        notes: &'a mut Notes,
    ) -> Self {
        let excluded = request.excluded.iter().map(|path| &**path).chain(own_folder);
        let excluded = excluded.flat_map(fs::metadata).map(|it| identity(&it)).collect();
        let (files, folders, options) = (spool.writer(), spool.writer(), request.options);
        let may_overlap =
            request.paths.len() > 1 || options.follow_links || options.files_from.is_some();
        let duplicates =
            may_overlap.then(|| Duplicates::new(spool.scratch(), LABEL, request.memory / 16));
        let rules = IgnoreRules::default();
        Self {
            request,
            selection,
            excluded,
            spool,
            notes,
            files,
            folders,
            longest_path: 0,
            rules,
            duplicates,
        }
    }

    pub fn run(mut self) -> Result<Found> {
        self.add_arguments()?;
        for depth in 0.. {
            let level = std::mem::replace(&mut self.folders, self.spool.writer()).finish()?;
            if level.is_empty() {
                let given = self.request.options.as_given();
                let flags =
                    [(given.gitignore, "--gitignore"), (given.follow_links, "--follow-links")];
                for (_, flag) in flags.into_iter().filter(|&(is_given, _)| is_given && depth == 0) {
                    self.notes.remark(format!("{flag} had no effect: no input is a folder"));
                }
                break;
            }
            Entry::all(level.drain()).try_for_each(|folder| self.add_content(&folder?, depth))?;
        }
        self.duplicates.map_or(Ok(()), |it| it.report(self.notes, Concern::ListedTwice))?;
        Ok(Found { entries: self.files.finish()?, longest_path: self.longest_path })
    }

    fn add_arguments(&mut self) -> Result<()> {
        let (paths, list) = (self.request.paths, &self.request.options.files_from);
        if paths.iter().chain(list).filter(|path| path.as_os_str() == STANDARD_INPUT).count() > 1 {
            return Err(Error::argument("standard input can be read only once; give - once"));
        }
        for (argument, path) in (0..).zip(paths) {
            if path.as_os_str() == STANDARD_INPUT {
                self.add(argument, path, None, Provenance::Stream)?;
                continue;
            }
            let metadata = fs::metadata(path).map_err(|cause| Error::io(path, "open", cause))?;
            self.add_named(argument, path, &metadata)?;
        }
        let Some(mut list) = list.as_deref().map(PathList::open).transpose()? else {
            return Ok(());
        };
        for argument in paths.len() as u64.. {
            let Some(path) = list.next_path()? else { break };
            // In a list, `-` is a file's name.
            let path =
                if path.as_os_str() == STANDARD_INPUT { Path::new(".").join(path) } else { path };
            if let Some(metadata) = self.tolerate(fs::metadata(&path), &path, "open")? {
                self.add_named(argument, &path, &metadata)?;
            }
        }
        Ok(())
    }

    fn add_named(&mut self, argument: u64, path: &Path, metadata: &Metadata) -> Result<()> {
        let is_written = |path: &Path| fs::metadata(path).is_ok_and(|it| self.is_excluded(&it));
        if !self.excluded.is_empty()
            && fs::canonicalize(path).unwrap_or_default().ancestors().any(is_written)
        {
            let error = Error::argument("an input cannot lie in the index that is being written");
            return Err(error.at(path).advise("choose another output"));
        } else if metadata.is_dir() {
            return self.add_folder(argument, path, metadata);
        } else if !metadata.is_file() {
            return self.add(argument, path, None, Provenance::Stream);
        } else if !self.selection.admits_named(path, self.notes) {
            return Ok(());
        }
        let provenance = match self.selection.takes_sidecars {
            false if is_megatron_index(path) => {
                self.notes.leave_out("Megatron index", 1);
                return Ok(());
            }
            false if is_sidecar(path, &Path::exists) => Provenance::NamedSidecar,
            _ => Provenance::Named,
        };
        self.notes.add(
            Concern::NamedSidecar,
            (provenance == Provenance::NamedSidecar).into(),
            path.display(),
        );
        self.add(argument, path, Some(metadata), provenance)
    }

    fn is_excluded(&self, metadata: &Metadata) -> bool {
        self.excluded.contains(&identity(metadata))
    }

    fn add_folder(&mut self, argument: u64, path: &Path, metadata: &Metadata) -> Result<()> {
        if is_index(path) {
            self.notes.add(Concern::OlderIndex, 1, path.display());
            return Ok(());
        }
        self.add(argument, path, Some(metadata), Provenance::InFolder)
    }

    /// Lists a folder that lies `depth` levels below its argument.
    fn add_content(&mut self, folder: &Entry, depth: usize) -> Result<()> {
        let listed = fs::read_dir(folder.path());
        if self.request.options.gitignore {
            self.rules.enter(folder.path(), depth, self.notes);
        }
        for item in self.tolerate(listed, folder.path(), "list")?.into_iter().flatten() {
            let Some(item) = self.tolerate(item, folder.path(), "list")? else { break };
            self.add_item(folder, depth, &item)?;
        }
        Ok(())
    }

    fn add_item(&mut self, folder: &Entry, depth: usize, item: &DirEntry) -> Result<()> {
        let (path, follows) = (item.path(), self.request.options.follow_links);
        let base = folder.path().ancestors().nth(depth + 1).unwrap_or(Path::new(""));
        let metadata = if follows { fs::metadata(&path) } else { item.metadata() };
        let is_folder = metadata.as_ref().is_ok_and(Metadata::is_dir);
        if metadata.as_ref().is_ok_and(|it| self.is_excluded(it)) {
            return Ok(());
        } else if self.rules.ignores(&item.file_name(), is_folder) {
            self.notes
                .leave_out(if is_folder { "Git-ignored folder" } else { "Git-ignored file" }, 1);
            return Ok(());
        }
        let admits = if is_folder { Selection::admits_folder } else { Selection::admits_file };
        if !admits(self.selection, &path, base, self.notes) {
            return Ok(());
        }
        let Some(metadata) = self.tolerate(metadata, &path, "open")? else { return Ok(()) };
        let mut above = folder.path().ancestors().take(depth + 1).flat_map(fs::metadata);
        let concern = match self.selection.takes_sidecars {
            _ if metadata.is_symlink() => Concern::Link,
            _ if is_folder && follows && above.any(|it| identity(&it) == identity(&metadata)) => {
                Concern::LinkLoop
            }
            _ if is_folder => return self.add_folder(folder.argument, &path, &metadata),
            _ if !metadata.is_file() => Concern::Special,
            false if is_megatron_index(&path) => {
                self.notes.leave_out("Megatron index", 1);
                return Ok(());
            }
            false if is_sidecar(&path, &Path::exists) => Concern::Sidecar,
            _ => return self.add(folder.argument, &path, Some(&metadata), Provenance::InFolder),
        };
        self.notes.add(concern, 1, path.display());
        Ok(())
    }

    /// Turns a failure into nothing and a note, if bad inputs are to be skipped.
    fn tolerate<T>(
        &mut self,
        outcome: io::Result<T>,
        path: &Path,
        action: &str,
    ) -> Result<Option<T>> {
        match outcome.map_err(|cause| Error::io(path, action, cause)) {
            Ok(value) => Ok(Some(value)),
            Err(error) if self.request.options.skip_bad => {
                self.notes.skip(format_args!("skipped {error}"));
                Ok(None)
            }
            Err(error) => Err(error.advise("pass --skip-bad to go on without it")),
        }
    }

    fn add(
        &mut self,
        argument: u64,
        path: &Path,
        about: Option<&Metadata>,
        provenance: Provenance,
    ) -> Result<()> {
        let nanoseconds = |it: &Metadata| {
            it.mtime().wrapping_mul(1_000_000_000).wrapping_add(it.mtime_nsec()) as u64
        };
        let (size, modified) = about.map_or((0, 0), |it| (it.len(), nanoseconds(it)));
        let path = path.as_os_str().as_encoded_bytes().to_vec();
        self.longest_path = self.longest_path.max(path.len());
        if let (Some(duplicates), Some(file)) =
            (&mut self.duplicates, about.filter(|it| it.is_file()))
        {
            duplicates.push(identity(file), &path)?;
        }
        let out =
            if about.is_some_and(Metadata::is_dir) { &mut self.folders } else { &mut self.files };
        Entry { argument, path, size, modified, provenance }.write(out)
    }
}
