//! A section's payloads as one stream of bytes: read through the cache, or scanned past it.

use std::ops::Range;

use super::cache::STAGING_BYTES;
use super::header::digest_term;
use super::mapping::LARGEST_FOLIO;
use super::round::fetch;
use super::section::{Backing, OpenSection, Section};
use crate::Result;

impl Section {
    /// Reads the payloads as one stream of bytes, through the cache.
    pub fn read(&self, payload_offset: u64, mut out: &mut [u8]) -> Result<()> {
        let (numbers, mut skip) = self.span(payload_offset, out.len())?;
        if numbers.end - numbers.start > 1 {
            fetch(numbers.clone().map(|number| (self, number)))?;
        }
        for number in numbers {
            copy_out(&self.block(number)?[std::mem::take(&mut skip)..], &mut out);
        }
        Ok(())
    }

    /// The same in large reads that leave nothing in the cache or in resident memory.
    pub fn read_bulk(&self, payload_offset: u64, mut out: &mut [u8]) -> Result<()> {
        let (numbers, mut skip) = self.span(payload_offset, out.len())?;
        self.scan(numbers, &mut |_, block| {
            copy_out(&block[std::mem::take(&mut skip)..self.payload()], &mut out);
            Ok(())
        })
    }

    /// The blocks that hold a part of the stream, and the part's offset in the first.
    fn span(&self, offset: u64, len: usize) -> Result<(Range<u64>, usize)> {
        if len == 0 {
            return Ok((0..0, 0));
        }
        let payload = self.payload() as u64;
        let end = offset.saturating_add(len as u64).div_ceil(payload);
        self.require_blocks(end)?;
        Ok((offset / payload..end, (offset % payload) as usize))
    }

    /// Shows `visit` each whole block with its number, once it is verified.
    fn scan(
        &self,
        numbers: Range<u64>,
        visit: &mut dyn FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let (block_size, step) = (self.block_size(), STAGING_BYTES / self.block_size());
        let OpenSection { backing, meter, device, .. } = &*self.0;
        let run_from = |first: u64| first.min(numbers.end)..numbers.end.min(first + step as u64);
        let map = if let Backing::Mapped(map, _) = backing { Some(map) } else { None };
        for first in numbers.clone().step_by(step) {
            let run = run_from(first);
            if let Some(map) = map {
                // The device works on the next run while this one is checked.
                let unrequested = if first == numbers.start { first } else { run.end };
                map.request(self.bytes_of(unrequested..run_from(run.end).end));
            }
            device.count_round();
            backing.with_blocks(meter, block_size, run.start + 1..run.end + 1, |blocks| {
                (first..).zip(blocks.chunks_exact(block_size)).try_for_each(|(number, block)| {
                    self.verify(number, block)?;
                    visit(number, block)
                })
            })?;
            let (is_last, Range { start, end }) = (run.end == numbers.end, self.bytes_of(run));
            if let Some(map) =
                map.filter(|_| is_last || start / LARGEST_FOLIO < end / LARGEST_FOLIO)
            {
                map.release(start..if is_last { end } else { start + 1 });
            }
        }
        Ok(())
    }

    /// Checks every block, and that together they are those that the header describes. `advance`
    /// is told now and then how many are done.
    pub(super) fn check(&self, advance: &dyn Fn(u64) -> Result<()>) -> Result<()> {
        let mut digest = 0u64;
        self.scan(0..self.blocks(), &mut |number, block| {
            digest = digest.wrapping_add(digest_term(number + 1, block));
            if number.is_multiple_of(1024) { advance(number) } else { Ok(()) }
        })?;
        if digest != self.0.header.digest {
            return Err(self.corrupt("some of its blocks belong to another index"));
        }
        Ok(())
    }
}

/// Fills the front of `out` with as much of `bytes` as fits, and leaves `out` as the rest.
fn copy_out(bytes: &[u8], out: &mut &mut [u8]) {
    let len = bytes.len().min(out.len());
    let (filled, rest) = std::mem::take(out).split_at_mut(len);
    filled.copy_from_slice(&bytes[..len]);
    *out = rest;
}
