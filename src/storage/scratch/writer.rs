//! Appending to a scratch stream.

use std::mem;
use std::sync::Arc;

use bytemuck::Pod;

use super::codec::{Codec, FrameHeader, with_room};
use super::file::Transfer;
use super::pages::{HEADER, Page, Resident};
use super::{SavedStream, Spool, Stream};
use crate::Result;

/// After a frame that shrank by less than this part of its length, a few are not tried.
const LEAST_GAIN: usize = 8;
const SKIPPED_FRAMES: u32 = 7;

/// It takes its memory with the first byte.
pub(crate) struct StreamWriter {
    /// A page, or the frame of a compressed stream.
    page: Page,
    at: usize,
    spool: Spool,
    resident: Vec<Resident>,
    stored: SavedStream,
    /// The slot that the last page written names as its next.
    slot: Option<u64>,
    /// Where the frames of a compressed stream go.
    frames: Option<(Codec, Box<StreamWriter>)>,
    /// The frames to store as they are, since the last one hardly shrank.
    frames_to_skip: u32,
    flushed: u64,
}

impl StreamWriter {
    pub(super) fn new(spool: Spool) -> Self {
        let stored = spool.empty_stream();
        let frames = spool.codec.map(|codec| (codec, Box::new(Self::new(spool.plain()))));
        let (page, resident) = (Page::default(), Vec::new());
        Self {
            page,
            at: 0,
            spool,
            resident,
            stored,
            slot: None,
            frames,
            frames_to_skip: 0,
            flushed: 0,
        }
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
                self.turn_page()?;
            }
            let (now, later) = bytes.split_at(bytes.len().min(self.room().len()));
            self.write(now)?;
            bytes = later;
        }
        Ok(())
    }

    fn turn_page(&mut self) -> Result<()> {
        self.flush(false)?;
        if self.frames.is_none() {
            (self.page, self.at) = (self.spool.pages().take(), HEADER);
        } else if self.page.is_empty() {
            self.page = self.spool.new_frame();
        }
        Ok(())
    }

    fn flush(&mut self, last: bool) -> Result<()> {
        let end = mem::take(&mut self.at);
        match &mut self.frames {
            Some((codec, frames)) if end > 0 => {
                self.flushed += end as u64;
                frames.write_frame(*codec, &self.page[..end])
            }
            None if end > HEADER => self.send_page(end, last),
            _ => Ok(()),
        }
    }

    fn write_frame(&mut self, codec: Codec, frame: &[u8]) -> Result<()> {
        // What stays in RAM is not worth the time.
        let stays = self.may_stay_in_ram() && self.spool.pages().has_quota();
        with_room(|room| {
            let mut coded = frame;
            if self.frames_to_skip > 0 {
                self.frames_to_skip -= 1;
            } else if !stays {
                coded = codec.encode(frame, room).map_or(frame, |len| &room[..len]);
                if frame.len() - coded.len() < frame.len() / LEAST_GAIN {
                    self.frames_to_skip = SKIPPED_FRAMES;
                }
            }
            self.push(&FrameHeader {
                plain_len: frame.len() as u32,
                coded_len: coded.len() as u32,
            })?;
            self.write(coded)
        })
    }

    fn may_stay_in_ram(&self) -> bool {
        self.slot.is_none() && self.spool.use_ram
    }

    fn send_page(&mut self, end: usize, last: bool) -> Result<()> {
        let mut page = mem::take(&mut self.page);
        self.flushed += (end - HEADER) as u64;
        if self.may_stay_in_ram() {
            match self.spool.pages().make_resident(page, end) {
                Ok(resident) => {
                    self.resident.push(resident);
                    return Ok(());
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
        Transfer { slot, page_size: page.len(), end }.write(&self.spool, page, next)
    }

    pub fn finish(mut self) -> Result<Stream> {
        self.flush(true)?;
        let (spool, len) = (self.spool, self.flushed);
        match self.frames {
            Some((_, frames)) => Ok(Stream { spool, len, ..frames.finish()? }),
            None => {
                Ok(Stream { spool, resident: Arc::new(self.resident), stored: self.stored, len })
            }
        }
    }
}
