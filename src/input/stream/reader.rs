//! A buffered reader that can look ahead, and that streams lines of any length.
//!
//! A line ends at LF, CRLF or a lone CR.

use std::io::{self, BufRead, Read};

use super::utf8::Utf8Check;
use crate::input::fault::{Fault, Parsed};

pub(in crate::input) const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// The end-of-file mark of DOS, which joining files leaves between them.
pub(in crate::input) const DOS_END: u8 = 0x1A;

pub(in crate::input) struct Reader {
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

    /// A reader of a copy of `bytes`, for trying a parser on the start of a file.
    pub fn of(bytes: &[u8]) -> Self {
        Self { source: None, buffer: bytes.to_vec(), end: bytes.len(), ..Self::new(io::empty(), 0) }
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
    pub fn check_source(&self) -> io::Result<()> {
        // The failure stays, so that a later read cannot take it for a proper end.
        self.failure.as_ref().map_or(Ok(()), |failure| {
            Err(match failure.raw_os_error() {
                Some(code) => io::Error::from_raw_os_error(code),
                None => io::Error::new(failure.kind(), failure.to_string()),
            })
        })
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
                Some(b' ' | b'\t' | DOS_END) => self.consume(1),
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
            take(&bytes[..len])?;
            self.consume(len);
            self.end_line();
            return Ok(());
        }
    }

    /// Consumes the line end that the caller has just seen, and returns it.
    #[inline]
    pub fn end_line(&mut self) -> &'static [u8] {
        let is_return = self.buffer[self.at] == b'\r';
        self.consume(1);
        let end: &[u8] = match is_return {
            true if self.accept(b"\n") => b"\r\n",
            true => b"\r",
            false => b"\n",
        };
        (self.line, self.at_line_start) = (self.line + 1, true);
        end
    }

    /// Reads the rest of the line, and keeps at most `limit` bytes of it in `line`.
    pub fn read_line_start(&mut self, limit: usize, line: &mut Vec<u8>) -> Parsed<()> {
        line.clear();
        self.read_line(|piece| {
            line.extend_from_slice(&piece[..piece.len().min(limit - line.len())]);
            Ok(())
        })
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
