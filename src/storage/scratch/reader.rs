//! Reading a scratch stream from its start.

use std::mem;
use std::sync::Arc;

use bytemuck::Pod;
use byteorder::{ByteOrder, LittleEndian};

use super::file::{Flight, Transfer};
use super::pages::{HEADER, Page, Resident};
use super::{SavedStream, Spool};
use crate::{Error, Result};

/// It holds no page before the first read, nor after the end is seen.
pub(crate) struct StreamReader {
    page: Page,
    at: usize,
    end: usize,
    spool: Spool,
    resident: Arc<Vec<Resident>>,
    next_resident: usize,
    /// What is still on disk, the page in flight included.
    stored: SavedStream,
    flight: Option<Flight>,
    draining: bool,
}

impl StreamReader {
    pub(super) fn new(
        spool: Spool,
        resident: Arc<Vec<Resident>>,
        stored: SavedStream,
        draining: bool,
    ) -> Self {
        let (page, flight) = (Page::default(), None);
        Self { page, at: 0, end: 0, spool, resident, next_resident: 0, stored, flight, draining }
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

    fn resident_page(&mut self, number: usize) -> (Page, usize) {
        let own = Arc::get_mut(&mut self.resident).and_then(|pages| pages[number].take());
        own.unwrap_or_else(|| {
            let (bytes, mut page) = (self.resident[number].bytes(), self.spool.pages().take());
            page[..bytes.len()].copy_from_slice(bytes);
            (page, bytes.len())
        })
    }

    fn stored_page(&mut self) -> Result<(Page, usize)> {
        let end = self.next_end();
        let page = self.flight.take().unwrap_or_else(|| self.request()).wait()?;
        if self.draining {
            self.spool.file.free(self.stored.slot);
        }
        self.stored.slot = LittleEndian::read_u64(&page[8..]);
        self.stored.bytes -= (end - HEADER) as u64;
        if self.stored.bytes > 0 && self.spool.courier().is_some() {
            self.flight = Some(self.request());
        }
        Ok((page, end))
    }

    fn next_end(&self) -> usize {
        (HEADER as u64 + self.stored.bytes).min(self.stored.page_size as u64) as usize
    }

    fn request(&self) -> Flight {
        let SavedStream { slot, page_size, .. } = self.stored;
        // A stream that was saved under another budget has pages of another size.
        let pages = self.spool.pages();
        let page = if page_size == pages.size() { pages.take() } else { Page::zeroed(page_size) };
        let transfer = Transfer { slot, page_size, end: self.next_end(), next: None };
        Flight::start(&self.spool, transfer, page)
    }
}

impl Drop for StreamReader {
    fn drop(&mut self) {
        self.spool.pages().give_back(mem::take(&mut self.page));
    }
}
