//! Tar, as a stream: a header of 512 bytes before each member, whose content is padded to as many.
//!
//! The `tar` crate parses the headers. Its own reader holds a long name of any size in memory, and
//! lends out members that cannot outlive a call, so the walk over them is done here.

use std::io::{self, BufRead, ErrorKind, Read};
use std::sync::{Arc, Mutex};

use ::tar::{EntryType, Header, PaxExtensions};

use super::member::{Member, MemberKind};
use crate::input::concern::Concern;
use crate::input::detect::ArchiveKind;
use crate::input::fault::invalid;
use crate::input::stream::{Reader, Tally};
use crate::lock::lock;

const BLOCK: usize = 512;

/// The longest extended header or long name.
const MAX_EXTENSION: u64 = 1 << 20;

/// The archive's bytes. Reading gives those of the current member.
struct Position {
    reader: Reader,
    /// The bytes read of the archive, and those that are left of the member.
    offset: u64,
    left: u64,
}

impl Position {
    fn cut_off(&self) -> io::Error {
        let cause = format!("the tar archive is cut off at byte {}", self.offset);
        io::Error::new(ErrorKind::UnexpectedEof, cause)
    }

    /// Passes the next `len` bytes to `take`.
    fn advance(&mut self, mut len: u64, mut take: impl FnMut(&[u8])) -> io::Result<()> {
        while len > 0 {
            let bytes = self.reader.fill_buf()?;
            let step = len.min(bytes.len() as u64) as usize;
            if step == 0 {
                return Err(self.cut_off());
            }
            take(&bytes[..step]);
            self.reader.consume(step);
            (self.offset, len) = (self.offset + step as u64, len - step as u64);
        }
        Ok(())
    }

    /// Moves past what is left of the member and its padding.
    fn finish_member(&mut self) -> io::Result<()> {
        let left = std::mem::take(&mut self.left);
        self.advance(left, |_| ())?;
        self.advance(self.offset.next_multiple_of(BLOCK as u64) - self.offset, |_| ())
    }

    /// The next header, after any blocks of zeros. Those end an archive, but another may follow.
    fn read_header(&mut self, tally: &Tally) -> io::Result<Option<Header>> {
        let mut has_end_mark = false;
        loop {
            let block = self.reader.peek(BLOCK);
            if block.is_empty() {
                self.reader.check_source()?;
                if !has_end_mark {
                    tally.note(Concern::NoEndMark);
                }
                return Ok(None);
            }
            let (is_zero, len) = ([0; BLOCK].starts_with(block), block.len() as u64);
            let header = match block.first_chunk() {
                _ if is_zero => None,
                Some(block) if ArchiveKind::is_tar_header(block) => {
                    Some(Header::from_byte_slice(block).clone())
                }
                Some(_) => return Err(self.damaged("fails its checksum")),
                None => return self.advance(BLOCK as u64, |_| ()).map(|()| None),
            };
            self.advance(len, |_| ())?;
            if header.is_some() {
                return Ok(header);
            }
            has_end_mark = true;
        }
    }

    fn damaged(&self, cause: &str) -> io::Error {
        invalid(format!("the tar archive is damaged: the header near byte {} {cause}", self.offset))
    }

    fn read_extension(&mut self, len: u64) -> io::Result<Vec<u8>> {
        if len > MAX_EXTENSION {
            return Err(self.damaged(&format!("is longer than the limit of {MAX_EXTENSION} bytes")));
        }
        let mut bytes = Vec::new();
        self.advance(len, |piece| bytes.extend_from_slice(piece)).map(|()| bytes)
    }
}

pub(super) struct Tar {
    position: Arc<Mutex<Position>>,
    /// Whether the current member is stored without its holes.
    is_sparse: bool,
}

impl Tar {
    pub fn new(reader: Reader) -> Self {
        let position = Arc::new(Mutex::new(Position { reader, offset: 0, left: 0 }));
        Self { position, is_sparse: false }
    }

    pub fn next_member(&mut self, tally: &Tally) -> io::Result<Option<Member>> {
        let mut position = lock(&self.position);
        // What the headers before a member's own say of it.
        let (mut name, mut size) = (None, None);
        self.is_sparse = false;
        loop {
            position.finish_member()?;
            let Some(header) = position.read_header(tally)? else { return Ok(None) };
            let len = header.entry_size().map_err(|_| position.damaged("has no size"))?;
            let kind = match header.entry_type() {
                EntryType::GNULongName => {
                    let bytes = position.read_extension(len)?;
                    name = bytes.split(|&byte| byte == 0).next().map(<[u8]>::to_vec);
                    continue;
                }
                EntryType::XHeader => {
                    let bytes = position.read_extension(len)?;
                    // The crate refuses a value with a line end in it, which none of these has.
                    for pair in PaxExtensions::new(&bytes).flatten() {
                        self.is_sparse |= pair.key_bytes().starts_with(b"GNU.sparse.");
                        match pair.key_bytes() {
                            b"path" => name = Some(pair.value_bytes().to_vec()),
                            b"size" => size = pair.value().ok().and_then(|it| it.parse().ok()),
                            _ => {}
                        }
                    }
                    continue;
                }
                EntryType::GNULongLink | EntryType::XGlobalHeader => {
                    position.left = len;
                    continue;
                }
                EntryType::GNUSparse => {
                    self.is_sparse = true;
                    MemberKind::File
                }
                EntryType::Regular
                    if header.path_bytes().ends_with(b"/") && len == 0 && name.is_none() =>
                {
                    MemberKind::Folder
                }
                EntryType::Regular | EntryType::Continuous => MemberKind::File,
                EntryType::Directory => MemberKind::Folder,
                EntryType::Link | EntryType::Symlink => MemberKind::Link,
                _ => MemberKind::Special,
            };
            position.left = size.unwrap_or(len);
            let name = name.unwrap_or_else(|| header.path_bytes().into_owned());
            return Ok(Some(Member { name, kind, size: position.left }));
        }
    }

    pub fn content(&self) -> TarContent {
        TarContent { position: Arc::clone(&self.position), is_sparse: self.is_sparse }
    }
}

pub(super) struct TarContent {
    position: Arc<Mutex<Position>>,
    is_sparse: bool,
}

impl Read for TarContent {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut position = lock(&self.position);
        let wanted = position.left.min(out.len() as u64) as usize;
        if self.is_sparse {
            return Err(invalid("it is a sparse member, which is not read; extract it with tar"));
        } else if wanted == 0 {
            return Ok(0);
        }
        let len = position.reader.read(&mut out[..wanted])?;
        position.offset += len as u64;
        position.left -= len as u64;
        if len == 0 { Err(position.cut_off()) } else { Ok(len) }
    }
}
