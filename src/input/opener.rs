//! Opening the listed files in turn, and with `unpack` the members of those that are archives.

use std::path::Path;

use super::archive::{Archive, MemberKind};
use super::concern::Concern;
use super::detect::{Content, Reading, recognise};
use super::fault::{Fault, describe, shown};
use super::file::InputFile;
use super::notes::Notes;
use super::raw_file::RawFile;
use super::select::{Selection, is_sidecar};
use super::stream::Allowance;
use crate::{Error, ErrorKind, Result};

/// The most archives that lie within one another. It stops one that holds itself.
const MAX_NESTING: usize = 4;

pub(super) struct Opener {
    pub notes: Notes,
    pub allowance: Allowance,
    selection: Selection,
    /// From the outermost to the one whose member is being read.
    archives: Vec<Archive>,
}

impl Opener {
    pub fn new(selection: Selection, allowance: Allowance, notes: Notes) -> Self {
        Self { notes, allowance, selection, archives: Vec::new() }
    }

    /// Opens a listed file. If that is an archive, it gives the first member.
    pub fn open(
        &mut self,
        path: &Path,
        is_named: bool,
        reading: Reading,
    ) -> Result<Option<InputFile>> {
        let raw = RawFile::open(path, is_named, &self.allowance);
        self.open_raw(raw, path, reading)
    }

    /// The same for any source of bytes.
    pub fn open_raw(
        &mut self,
        raw: std::io::Result<RawFile>,
        path: &Path,
        reading: Reading,
    ) -> Result<Option<InputFile>> {
        self.enter(raw, path, reading)?
            .map_or_else(|| self.next_member(reading), |file| Ok(Some(file)))
    }

    /// The next member of the listed file that was opened last. The one before is done with.
    pub fn next_member(&mut self, reading: Reading) -> Result<Option<InputFile>> {
        while let Some(archive) = self.archives.last_mut() {
            let (path, kind) = match archive.next_member() {
                Ok(Some(member)) => member,
                end => {
                    let path = archive.path.clone();
                    self.archives.pop();
                    self.allowance.tally.report(&mut self.notes, shown(&path));
                    if let Err(cause) = end {
                        let error = describe(cause.into(), &path, None);
                        self.give_up(error, "skipped what is left of", reading)?;
                    }
                    continue;
                }
            };
            let base = self.archives[0].path.parent().unwrap_or(Path::new(""));
            let concern = match kind {
                MemberKind::Folder => continue,
                _ if !self.selection.admits_path(&path, base, &mut self.notes) => continue,
                MemberKind::Link => Concern::LinkedMember,
                MemberKind::Special => Concern::Special,
                // An archive is read in one pass, so the files beside a member are unknown.
                _ if !self.selection.takes_sidecars && is_sidecar(&path, &|_| false) => {
                    Concern::Sidecar
                }
                MemberKind::File => {
                    let raw = self.archives[self.archives.len() - 1].open_member(&path);
                    match self.enter(raw, &path, reading)? {
                        None => continue,
                        file => return Ok(file),
                    }
                }
            };
            self.notes.add(concern, 1, path.display());
        }
        Ok(None)
    }

    /// Gives the file, unless it is skipped or is an archive, whose members then come next.
    fn enter(
        &mut self,
        raw: std::io::Result<RawFile>,
        path: &Path,
        reading: Reading,
    ) -> Result<Option<InputFile>> {
        let blame = |fault: Fault| describe(fault, path, None);
        let recognised = raw.map_err(Fault::from).and_then(|raw| recognise(raw, reading));
        let opened = recognised.map_err(blame).and_then(|recognised| match recognised.content {
            Content::Documents(format) => {
                self.notes.used_encoding |= recognised.used_encoding;
                InputFile::open(recognised, format, reading).map(Some)
            }
            Content::Archive(_) if self.archives.len() == MAX_NESTING => Err(blame(Fault::file(
                format!("archives are nested deeper than the limit of {MAX_NESTING}"),
            ))),
            Content::Archive(kind) => {
                let archive =
                    Archive::open(recognised.file, kind).map_err(|it| blame(it.into()))?;
                self.archives.push(archive);
                self.notes.archives += 1;
                Ok(None)
            }
        });
        if !matches!(opened, Ok(Some(_))) {
            self.allowance.tally.report(&mut self.notes, shown(path));
        }
        opened.or_else(|error| self.give_up(error, "skipped", reading).map(|()| None))
    }

    /// Ends a file, and says if that ends the reading.
    pub fn close(&mut self, file: InputFile, fault: Option<Fault>, reading: Reading) -> Result<()> {
        match fault {
            Some(Fault::Sink(error)) => return Err(error),
            Some(fault) => self.give_up(file.error(fault), "skipped what is left of", reading)?,
            None => {}
        }
        file.report(&mut self.notes);
        if reading.options.as_given().names_fields() && !file.format.has_fields() {
            self.notes.add(Concern::NoFields, 1, shown(&file.path).display());
        }
        Ok(())
    }

    /// Fails unless bad inputs are skipped. A shortage of memory or disk always fails.
    fn give_up(&mut self, error: Error, skipped: &str, reading: Reading) -> Result<()> {
        match (error.kind(), reading.options.skip_bad) {
            (ErrorKind::InvalidArgument, _) => return Err(error),
            (_, false) => return Err(error.advise("--skip-bad would go on without it")),
            (_, true) => self.notes.skip(format_args!("{skipped} {error}")),
        }
        Ok(())
    }

    /// Looks back once all is read, which may be a mere share of the input.
    pub fn finish(&mut self, reading: Reading, is_share: bool) -> Result<()> {
        if !(is_share && reading.options.unpack) {
            self.selection.report(reading.options.as_given(), &mut self.notes);
        }
        self.notes.conclude(reading.options, is_share)
    }
}
