//! Finding the files under the given paths, a level at a time, with one folder open.
//!
//! Links inside folders are not followed, so there are no loops and no file is met twice.

use std::fs::{self, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::{Entry, Request, Source};
use crate::input::file::STANDARD_INPUT;
use crate::input::notes::{Concern, Notes};
use crate::storage::{Spool, Stream, StreamWriter};
use crate::{Error, Result};

/// The files, in the order in which they were met.
pub(super) struct Found {
    pub entries: Stream,
    pub longest_path: usize,
}

pub(super) struct Walk<'a> {
    request: &'a Request<'a>,
    /// The device and inode of each folder to leave out.
    excluded: Vec<(u64, u64)>,
    spool: &'a Spool,
    notes: &'a mut Notes,
    files: StreamWriter,
    /// The folders of the next level.
    folders: StreamWriter,
    longest_path: usize,
}

impl<'a> Walk<'a> {
    pub fn new(
        request: &'a Request,
        own_folder: Option<&Path>,
        spool: &'a Spool,
        notes: &'a mut Notes,
    ) -> Self {
        let excluded = request.excluded.iter().map(|path| &**path).chain(own_folder);
        let excluded = excluded.flat_map(fs::metadata).map(|it| (it.dev(), it.ino())).collect();
        let (files, folders) = (spool.writer(), spool.writer());
        Self { request, excluded, spool, notes, files, folders, longest_path: 0 }
    }

    pub fn run(mut self) -> Result<Found> {
        let paths = self.request.paths;
        if paths.iter().filter(|path| path.as_os_str() == STANDARD_INPUT).count() > 1 {
            return Err(Error::argument("standard input can be read only once; give - once"));
        }
        for (argument, path) in (0..).zip(paths) {
            self.add_named(argument, path)?;
        }
        loop {
            let level = std::mem::replace(&mut self.folders, self.spool.writer()).finish()?;
            if level.is_empty() {
                return Ok(Found {
                    entries: self.files.finish()?,
                    longest_path: self.longest_path,
                });
            }
            Entry::all(level.drain()).try_for_each(|folder| self.add_content(&folder?))?;
        }
    }

    fn add_named(&mut self, argument: u64, path: &Path) -> Result<()> {
        if path.as_os_str() == STANDARD_INPUT {
            return self.add(argument, path, None, Source::Stream);
        }
        let metadata = fs::metadata(path).map_err(|cause| Error::io(path, "open", cause))?;
        let real = fs::canonicalize(path).unwrap_or_default();
        if real.ancestors().flat_map(fs::metadata).any(|folder| self.is_excluded(&folder)) {
            let error = Error::argument("an input cannot lie in the index that is being written");
            return Err(error.at(path).advise("choose another output"));
        }
        match metadata.is_file() || metadata.is_dir() {
            true => self.add(argument, path, Some(&metadata), Source::Named),
            false => self.add(argument, path, None, Source::Stream),
        }
    }

    fn is_excluded(&self, metadata: &Metadata) -> bool {
        self.excluded.contains(&(metadata.dev(), metadata.ino()))
    }

    fn add_content(&mut self, folder: &Entry) -> Result<()> {
        let listed = fs::read_dir(folder.path());
        for item in self.tolerate(listed, folder.path(), "list")?.into_iter().flatten() {
            let Some(item) = self.tolerate(item, folder.path(), "list")? else { break };
            let path = item.path();
            let Some(metadata) = self.tolerate(item.metadata(), &path, "open")? else { continue };
            if metadata.is_symlink() {
                self.notes.add(Concern::Link, 1, path.display());
            } else if !metadata.is_file() && !metadata.is_dir() {
                self.notes.add(Concern::Special, 1, path.display());
            } else if !self.is_excluded(&metadata) {
                self.add(folder.argument, &path, Some(&metadata), Source::InFolder)?;
            }
        }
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
            Err(error) if self.request.skip_bad => {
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
        source: Source,
    ) -> Result<()> {
        let nanoseconds = |it: &Metadata| {
            it.mtime().wrapping_mul(1_000_000_000).wrapping_add(it.mtime_nsec()) as u64
        };
        let (size, modified) = about.map_or((0, 0), |it| (it.len(), nanoseconds(it)));
        let path = path.as_os_str().as_encoded_bytes().to_vec();
        self.longest_path = self.longest_path.max(path.len());
        let out =
            if about.is_some_and(Metadata::is_dir) { &mut self.folders } else { &mut self.files };
        Entry { argument, path, size, modified, source }.write(out)
    }
}
