//! Reading a scratch stream from its start.

use std::mem;
use std::sync::Arc;

use bytemuck::Pod;
use byteorder::{ByteOrder, LittleEndian};

use super::codec::{Codec, FrameHeader, SLACK, at_least, with_room};
use super::file::{ReadAhead, Transfer};
use super::pages::{HEADER, Page, Resident};
use super::{SavedStream, Spool};
use crate::{Error, Result};

/// It holds no page before the first read, nor after the end is seen.
pub(crate) struct StreamReader {
    /// A page, or the frame of a compressed stream.
    page: Page,
    at: usize,
    end: usize,
    /// The next page, on its way. It is waited for before the spool, and so the file, is dropped.
    ahead: Option<ReadAhead>,
    spool: Spool,
    resident: Arc<Vec<Resident>>,
    next_resident: usize,
    /// What is still on disk, the page in flight included.
    stored: SavedStream,
    /// Where the frames of a compressed stream come from.
    frames: Option<(Codec, Box<StreamReader>)>,
    draining: bool,
}

impl StreamReader {
    pub(super) fn new(
        spool: Spool,
        mut resident: Arc<Vec<Resident>>,
        stored: SavedStream,
        draining: bool,
    ) -> Self {
        let frames = spool.codec.map(|codec| {
            let plain = Self::new(spool.plain(), mem::take(&mut resident), stored, draining);
            (codec, Box::new(plain))
        });
        let (page, ahead, next_resident) = (Page::default(), None, 0);
        Self {
            page,
            at: 0,
            end: 0,
            ahead,
            spool,
            resident,
            next_resident,
            stored,
            frames,
            draining,
        }
    }

    /// Starts to read the next page, where that can be done meanwhile. A merge does this for all
    /// its runs before it waits for the first.
    pub fn read_ahead(&mut self) {
        if let Some((_, frames)) = &mut self.frames {
            frames.read_ahead();
        } else if self.ahead.is_none() && self.stored.bytes > 0 {
            self.ahead = self.next_transfer().read_ahead(&self.spool, || self.new_page());
        }
    }

    /// The next record, or `None` at the end. A stream that ends inside a record is an error.
    #[inline]
    pub fn next<T: Pod>(&mut self) -> Result<Option<T>> {
        if let Some(bytes) = self.buffered().get(..size_of::<T>()) {
            let record = bytemuck::pod_read_unaligned(bytes);
            self.at += size_of::<T>();
            return Ok(Some(record));
        }
        let mut record = T::zeroed();
        Ok(self.read_unless_ended(bytemuck::bytes_of_mut(&mut record))?.then_some(record))
    }

    /// The next record, which must be there.
    #[inline]
    pub fn take<T: Pod>(&mut self) -> Result<T> {
        self.next()?.ok_or_else(|| self.ended_early())
    }

    /// The error for a stream that is shorter than its reader has reason to expect.
    #[cold]
    pub fn ended_early(&self) -> Error {
        self.spool.file.ended_early()
    }

    /// The unread bytes of the page at hand, which may be none.
    #[inline]
    pub fn buffered(&self) -> &[u8] {
        &self.page[self.at..self.end]
    }

    /// Some unread bytes; none only at the end.
    #[inline]
    pub fn fill(&mut self) -> Result<&[u8]> {
        if self.at == self.end {
            self.turn_page()?;
        }
        Ok(self.buffered())
    }

    #[inline]
    pub fn consume(&mut self, bytes: usize) {
        self.at += bytes;
    }

    /// Shows `visit` all that is left, a page at a time.
    pub fn for_each_piece(mut self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        while let piece @ [_, ..] = self.fill()? {
            let len = visit(piece).map(|()| piece.len())?;
            self.consume(len);
        }
        Ok(())
    }

    pub fn read_exact(&mut self, mut out: &mut [u8]) -> Result<()> {
        while !out.is_empty() {
            let bytes = self.fill()?;
            let len = bytes.len().min(out.len());
            if len == 0 {
                return Err(self.ended_early());
            }
            out[..len].copy_from_slice(&bytes[..len]);
            self.consume(len);
            out = &mut out[len..];
        }
        Ok(())
    }

    #[cold]
    fn read_unless_ended(&mut self, out: &mut [u8]) -> Result<bool> {
        if self.fill()?.is_empty() {
            return Ok(false);
        }
        self.read_exact(out).map(|()| true)
    }

    #[cold]
    fn turn_page(&mut self) -> Result<()> {
        (self.at, self.end) = (0, 0);
        if let Some((codec, frames)) = &mut self.frames {
            self.end = frames.read_frame(*codec, &mut self.page)?;
            return Ok(());
        }
        self.spool.pages().give_back(mem::take(&mut self.page));
        let next = if self.next_resident < self.resident.len() {
            self.next_resident += 1;
            Some(self.resident_page(self.next_resident - 1))
        } else if self.stored.bytes > 0 {
            Some(self.stored_page()?)
        } else {
            None
        };
        if let Some((page, end)) = next {
            (self.page, self.at, self.end) = (page, HEADER, end);
        }
        Ok(())
    }

    /// Decodes the next frame into `frame`, and gives its length: zero at the end.
    fn read_frame(&mut self, codec: Codec, frame: &mut Page) -> Result<usize> {
        let Some(FrameHeader { plain_len, coded_len }) = self.next()? else {
            *frame = Page::default();
            return Ok(0);
        };
        let (plain_len, coded_len) = (plain_len as usize, coded_len as usize);
        if frame.len() < plain_len {
            *frame = Page::zeroed_without_slack(plain_len);
        }
        let frame = &mut frame[..plain_len];
        if coded_len == plain_len {
            self.read_exact(frame)?;
        } else if self.buffered().len() >= coded_len + SLACK {
            codec.decode(self.buffered(), frame);
            self.consume(coded_len);
        } else {
            with_room(|room| {
                let coded = at_least(room, coded_len + SLACK);
                self.read_exact(&mut coded[..coded_len]).map(|()| codec.decode(coded, frame))
            })?;
        }
        Ok(plain_len)
    }

    fn resident_page(&mut self, number: usize) -> (Page, usize) {
        let own = Arc::get_mut(&mut self.resident).and_then(|pages| pages[number].take());
        own.unwrap_or_else(|| {
            let (bytes, mut page) = (self.resident[number].bytes(), self.spool.pages().take());
            page[..bytes.len()].copy_from_slice(bytes);
            (page, bytes.len())
        })
    }

    fn stored_page(&mut self) -> Result<(Page, usize)> {
        let transfer = self.next_transfer();
        let page = match self.ahead.take() {
            Some(ahead) => ahead.wait(),
            None => transfer.read(&self.spool, self.new_page()),
        }?;
        if self.draining {
            self.spool.file.free(self.stored.slot);
        }
        self.stored.slot = LittleEndian::read_u64(&page[8..]);
        self.stored.bytes -= (transfer.end - HEADER) as u64;
        self.read_ahead();
        Ok((page, transfer.end))
    }

    fn next_transfer(&self) -> Transfer {
        let SavedStream { slot, page_size, bytes, .. } = self.stored;
        Transfer { slot, page_size, end: (HEADER as u64 + bytes).min(page_size as u64) as usize }
    }

    fn new_page(&self) -> Page {
        // A stream that was saved under another budget has pages of another size.
        let (pages, page_size) = (self.spool.pages(), self.stored.page_size);
        if page_size == pages.size() { pages.take() } else { Page::zeroed(page_size) }
    }
}

impl Drop for StreamReader {
    fn drop(&mut self) {
        self.spool.pages().give_back(mem::take(&mut self.page));
    }
}
