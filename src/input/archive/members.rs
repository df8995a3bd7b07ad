//! An open archive of either kind.

use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use super::member::MemberKind;
use super::tar::Tar;
use super::zip::Zip;
use crate::input::detect::ArchiveKind;
use crate::input::fault::invalid;
use crate::input::raw_file::RawFile;
use crate::input::stream::{Allowance, Reader};
use crate::text::MAX_NAME;

/// Room in a name for a colon and the number of a line.
const LINE_SUFFIX: usize = 21;

enum Entries {
    Tar(Tar),
    Zip(Zip),
}

pub(in crate::input) struct Archive {
    pub path: PathBuf,
    entries: Entries,
    /// The size of the current member.
    size: u64,
    allowance: Allowance,
}

impl Archive {
    pub fn open(mut file: RawFile, kind: ArchiveKind) -> io::Result<Self> {
        let entries = match kind {
            ArchiveKind::Tar => Entries::Tar(Tar::new(file.reader)),
            ArchiveKind::Zip => Entries::Zip(Zip::open(file.take_seekable()?, &file.allowance)?),
        };
        Ok(Self { path: file.path, entries, size: 0, allowance: file.allowance })
    }

    /// Moves on to the next member, and gives its kind and its path, `ARCHIVE/MEMBER`.
    pub fn next_member(&mut self) -> io::Result<Option<(PathBuf, MemberKind)>> {
        // A member that broke the limit on expansion ends the archive too.
        self.allowance.tally.count_unpacked(0)?;
        let member = match &mut self.entries {
            Entries::Tar(tar) => tar.next_member(&self.allowance.tally)?,
            Entries::Zip(zip) => zip.next_member()?,
        };
        let Some(member) = member else { return Ok(None) };
        let mut name = &member.name[..];
        while let Some(rest) = name.strip_prefix(b"./").or(name.strip_prefix(b"/")) {
            name = rest;
        }
        let path = [self.path.as_os_str().as_encoded_bytes(), b"/", name].concat();
        if path.len() + LINE_SUFFIX > MAX_NAME {
            return Err(invalid(format!("a member's name is over the limit of {MAX_NAME} bytes")));
        }
        self.size = member.size;
        Ok(Some((OsString::from_vec(path).into(), member.kind)))
    }

    /// The current member, which is a file. It can be read until the archive moves on.
    pub fn open_member(&self, path: &Path) -> io::Result<RawFile> {
        let (path, size) = (path.to_owned(), Some(self.size));
        match &self.entries {
            Entries::Tar(tar) => Ok(RawFile::new(path, tar.content(), size, &self.allowance)),
            Entries::Zip(zip) => {
                let mut allowance = self.allowance.clone();
                let reader: Reader = zip.content(&mut allowance)?;
                Ok(RawFile { reader, ..RawFile::new(path, io::empty(), size, &allowance) })
            }
        }
    }
}
