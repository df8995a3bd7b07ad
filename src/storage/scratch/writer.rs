//! Appending to a scratch stream.

use std::mem;
use std::sync::Arc;

use bytemuck::Pod;

use super::file::{Flight, Transfer};
use super::pages::{HEADER, Page, Resident};
use super::{SavedStream, Spool, Stream};
use crate::Result;

/// It takes its page with the first byte.
pub(crate) struct StreamWriter {
    page: Page,
    at: usize,
    spool: Spool,
    resident: Vec<Resident>,
    stored: SavedStream,
    /// The slot that the last page written names as its next.
    slot: Option<u64>,
    flight: Option<Flight>,
    flushed: u64,
}

impl StreamWriter {
    pub(super) fn new(spool: Spool) -> Self {
        let stored = SavedStream { page_size: spool.pages().size(), ..SavedStream::default() };
        let (page, resident) = (Page::default(), Vec::new());
        Self { page, at: 0, spool, resident, stored, slot: None, flight: None, flushed: 0 }
    }

    #[inline]
    pub fn push<T: Pod>(&mut self, record: &T) -> Result<()> {
        self.write(bytemuck::bytes_of(record))
    }

    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        match self.page.get_mut(self.at..self.at + bytes.len()) {
            Some(room) => {
                room.copy_from_slice(bytes);
                self.at += bytes.len();
                Ok(())
            }
            None => self.write_across_pages(bytes),
        }
    }

    /// The rest of the page, which may be empty, to be filled in place before [`Self::advance`].
    #[inline]
    pub fn room(&mut self) -> &mut [u8] {
        &mut self.page[self.at..]
    }

    /// Adds the first `bytes` bytes of [`Self::room`] to the stream.
    #[inline]
    pub fn advance(&mut self, bytes: usize) {
        self.at += bytes;
    }

    #[cold]
    fn write_across_pages(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            if self.at == self.page.len() {
                self.page = self.flush(false)?.unwrap_or_else(|| self.spool.pages().take());
                self.at = HEADER;
            }
            let (now, later) = bytes.split_at(bytes.len().min(self.room().len()));
            self.write(now)?;
            bytes = later;
        }
        Ok(())
    }

    /// Sends the page off, and returns one that is free again, if there is one.
    fn flush(&mut self, last: bool) -> Result<Option<Page>> {
        let (mut page, end) = (mem::take(&mut self.page), mem::take(&mut self.at));
        if end <= HEADER {
            return Ok(None);
        }
        self.flushed += (end - HEADER) as u64;
        if self.slot.is_none() && self.spool.use_ram {
            match self.spool.pages().make_resident(page, end) {
                Ok(resident) => {
                    self.resident.push(resident);
                    return Ok(None);
                }
                Err(refused) => page = refused,
            }
        }
        let slot = match self.slot {
            Some(slot) => slot,
            None => {
                self.stored.slot = self.spool.file.allocate()?;
                self.stored.slot
            }
        };
        let next = if last { 0 } else { self.spool.file.allocate()? };
        self.slot = Some(next);
        self.stored.bytes += (end - HEADER) as u64;
        let transfer = Transfer { slot, page_size: page.len(), end, next: Some(next) };
        let flight = Flight::start(&self.spool, transfer, page);
        match flight {
            Flight::Landed(_) => flight.wait().map(Some),
            Flight::Airborne(_) => self.flight.replace(flight).map(Flight::wait).transpose(),
        }
    }

    pub fn finish(mut self) -> Result<Stream> {
        let freed = [self.flush(true)?, self.flight.take().map(Flight::wait).transpose()?];
        freed.into_iter().flatten().for_each(|page| self.spool.pages().give_back(page));
        let resident = Arc::new(self.resident);
        Ok(Stream { spool: self.spool, resident, stored: self.stored, len: self.flushed })
    }
}
