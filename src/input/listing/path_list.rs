//! The list of `--files-from`: paths parted by line ends or, as `find -print0` writes them, zeros.

use std::ffi::OsString;
use std::io::{BufRead, Read};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::input::fault::{Fault, Parsed, describe};
use crate::input::raw_file::RawFile;
use crate::input::stream::{Allowance, Reader, decode};
use crate::text::MAX_NAME;

/// Enough for its buffers.
const MEMORY: usize = 1 << 20;

pub(super) struct PathList<'a> {
    path: &'a Path,
    reader: Reader,
    has_zeros: bool,
}

impl<'a> PathList<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let open = || -> Parsed<Reader> {
            let file = RawFile::open(path, true, &Allowance::new(MEMORY, None, false))?;
            Ok(decode(file.reader, None, &file.allowance)?.0)
        };
        let mut reader = open().map_err(|fault| describe(fault, path, None))?;
        Ok(Self { path, has_zeros: reader.peek(MAX_NAME).contains(&0), reader })
    }

    pub fn next_path(&mut self) -> Result<Option<PathBuf>> {
        self.read().map_err(|fault| describe(fault, self.path, None))
    }

    fn read(&mut self) -> Parsed<Option<PathBuf>> {
        let mut name = Vec::new();
        while name.is_empty() {
            let line = self.reader.line();
            if self.reader.peek_byte()?.is_none() {
                return Ok(None);
            } else if self.has_zeros {
                self.reader.by_ref().take(MAX_NAME as u64 + 1).read_until(0, &mut name)?;
                name.pop_if(|last| *last == 0);
            } else {
                self.reader.read_line_start(MAX_NAME + 1, &mut name)?;
            }
            if name.len() > MAX_NAME {
                return Err(Fault::name_too_long(line));
            }
        }
        Ok(Some(OsString::from_vec(name).into()))
    }
}
