//! A buffered reader that can look ahead, and that streams lines of any length.
//!
//! A line ends at LF, CRLF or a lone CR.

use std::io::{self, BufRead, Read};

use super::encoding::Utf8Check;
use crate::Error;

pub(super) const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// Why a parser stopped.
pub(super) enum Fault {
    /// One record is malformed. Those after it may be sound.
    Record { line: u64, cause: String },
    /// Nothing more can be had from this file.
    File(io::Error),
    /// Whoever takes the documents failed.
    Sink(Error),
}

impl Fault {
    pub fn file(cause: impl Into<String>) -> Self {
        Self::File(io::Error::new(io::ErrorKind::InvalidData, cause.into()))
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::File(error)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Sink(error)
    }
}

pub(super) type Parsed<T> = Result<T, Fault>;

/// A byte, as an error message shows it.
pub(super) fn show(byte: u8) -> String {
    if byte.is_ascii_graphic() {
        format!("'{}'", byte as char)
    } else {
        format!("byte 0x{byte:02X}")
    }
}

pub(super) struct Reader {
    source: Option<Box<dyn Read + Send>>,
    /// What ended the source. It is reported once the bytes before it are used up.
    failure: Option<io::Error>,
    buffer: Vec<u8>,
    at: usize,
    end: usize,
    line: u64,
    at_line_start: bool,
    check: Option<Utf8Check>,
}

impl Reader {
    pub fn new(source: impl Read + Send + 'static, capacity: usize) -> Self {
        Self {
            source: Some(Box::new(source)),
            failure: None,
            buffer: vec![0; capacity.max(1)],
            at: 0,
            end: 0,
            line: 1,
            at_line_start: true,
            check: None,
        }
    }

    /// The next `len` bytes, or all that are left.
    pub fn peek(&mut self, len: usize) -> &[u8] {
        while self.end - self.at < len && self.source.is_some() {
            self.read_more();
        }
        &self.buffer[self.at..self.end.min(self.at + len)]
    }

    #[cold]
    fn read_more(&mut self) {
        let Some(source) = &mut self.source else { return };
        self.buffer.copy_within(self.at..self.end, 0);
        (self.at, self.end) = (0, self.end - self.at);
        if self.end == self.buffer.len() {
            self.buffer.resize(2 * self.end, 0);
        }
        match source.read(&mut self.buffer[self.end..]) {
            Ok(0) => self.source = None,
            Ok(len) => {
                if let Some(check) = &mut self.check {
                    check.feed(&self.buffer[self.end..][..len]);
                }
                self.end += len;
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => (self.source, self.failure) = (None, Some(error)),
        }
    }

    /// Fails if a look ahead fell short because the source did.
    pub fn check_source(&mut self) -> io::Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    #[inline]
    pub fn peek_byte(&mut self) -> io::Result<Option<u8>> {
        Ok(self.fill_buf()?.first().copied())
    }

    /// Consumes `bytes` if they come next.
    pub fn accept(&mut self, bytes: &[u8]) -> bool {
        let found = self.peek(bytes.len()) == bytes;
        if found {
            self.consume(bytes.len());
        }
        found
    }

    /// Starts to check that what follows is UTF-8.
    pub fn watch_utf8(&mut self) {
        self.check.insert(Utf8Check::default()).feed(&self.buffer[self.at..self.end]);
    }

    /// The offset of the first byte that is not UTF-8, if the input seems to be text.
    pub fn first_invalid_byte(&self) -> Option<u64> {
        self.check.as_ref()?.first_invalid()
    }

    /// The number of the current line, from one.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// A fault in the current line.
    pub fn bad(&self, cause: impl Into<String>) -> Fault {
        Fault::Record { line: self.line, cause: cause.into() }
    }

    /// Skips spaces and tabs, and looks at the byte after them. The end of the line is none.
    #[inline]
    pub fn skip_spaces(&mut self) -> io::Result<Option<u8>> {
        loop {
            match self.peek_byte()? {
                Some(b' ' | b'\t') => self.consume(1),
                Some(b'\n' | b'\r') => return Ok(None),
                other => return Ok(other),
            }
        }
    }

    /// Skips blank lines and leading spaces, and looks at the byte after them. It also skips what
    /// joining files leaves at the start of a line: byte-order marks, and the end mark of DOS.
    pub fn skip_blanks(&mut self) -> Parsed<Option<u8>> {
        loop {
            match self.peek_byte()? {
                Some(b' ' | b'\t' | 0x1A) => self.consume(1),
                Some(b'\n' | b'\r') => self.skip_line()?,
                Some(0xEF) if self.accept(UTF8_MARK) => {}
                other => return Ok(other),
            }
        }
    }

    /// Passes the rest of the line to `take`, in pieces, and moves on to the next line. A piece
    /// that `take` refuses is not consumed.
    #[inline]
    pub fn read_line(&mut self, mut take: impl FnMut(&[u8]) -> Parsed<()>) -> Parsed<()> {
        loop {
            let bytes = self.fill_buf()?;
            let Some(len) = memchr::memchr2(b'\n', b'\r', bytes) else {
                if bytes.is_empty() {
                    return Ok(());
                }
                take(bytes)?;
                (self.at, self.at_line_start) = (self.end, false);
                continue;
            };
            let is_return = bytes[len] == b'\r';
            take(&bytes[..len])?;
            self.consume(len + 1);
            if is_return {
                self.accept(b"\n");
            }
            (self.line, self.at_line_start) = (self.line + 1, true);
            return Ok(());
        }
    }

    pub fn skip_line(&mut self) -> Parsed<()> {
        self.read_line(|_| Ok(()))
    }

    /// Moves on to the next line that starts with `marker`, or to the end.
    pub fn skip_to(&mut self, marker: u8) -> Parsed<()> {
        if !self.at_line_start {
            self.skip_line()?;
        }
        while self.skip_blanks()?.is_some_and(|byte| byte != marker) {
            self.skip_line()?;
        }
        Ok(())
    }

    /// The number of the last line of which anything was consumed.
    pub fn last_line(&self) -> u64 {
        self.line - u64::from(self.at_line_start)
    }
}

impl BufRead for Reader {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.at == self.end && self.peek(1).is_empty() {
            self.check_source()?;
        }
        Ok(&self.buffer[self.at..self.end])
    }

    #[inline]
    fn consume(&mut self, len: usize) {
        self.at += len;
        self.at_line_start &= len == 0;
    }
}

impl Read for Reader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}
