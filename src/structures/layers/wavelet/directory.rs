//! The directory, which finds the frame that holds a granule of rows.
//!
//! Granules and frames are both numbered through all levels.
//!
//! - **Blocks:** *pages* with the granules of each frame in a byte, and a running sum for each group
//!   of 16. Then the *fences*: the first granules of evenly spaced pages, in a few blocks at most.
//! - **Reads:** none if the pages are a resident [`Table`]. Else one page, and more only where the
//!   fences skip pages.
//! - **Size:** 1.25 bytes a frame.

use std::borrow::Cow;
use std::ops::Range;

use crate::Result;
use crate::storage::{Appender, Block, Folder, Section, SectionWriter, Table};

const SECTION: &str = "layer-directory";
const ENCODING: u32 = 1;

const GROUP_FRAMES: usize = 16;
/// The most blocks of fences, which are always in memory.
const FENCE_BLOCKS: u64 = 8;

/// A page is its first granule, a u32 for each group, and a byte for each frame.
#[derive(Clone, Copy)]
struct PageShape {
    groups: usize,
    max_fences: u64,
}

impl PageShape {
    fn new(payload: usize) -> Self {
        Self {
            groups: (payload - 8) / (4 + GROUP_FRAMES),
            max_fences: FENCE_BLOCKS * payload as u64 / 8,
        }
    }

    fn frames(&self) -> u64 {
        (self.groups * GROUP_FRAMES) as u64
    }

    fn sizes_offset(&self) -> usize {
        8 + 4 * self.groups
    }

    /// The pages from one fence to the next.
    fn stride(&self, pages: u64) -> u64 {
        pages.div_ceil(self.max_fences).next_power_of_two()
    }
}

fn first_granule(page: &[u8]) -> u64 {
    u64::from_le_bytes(bytemuck::pod_read_unaligned(&page[..8]))
}

/// The place of the last of the ascending `sums` that is at most `wanted`, or zero. Two rounds of
/// counting have shorter waits than a bisection.
#[inline(always)]
fn last_up_to(sums: &[[u8; 4]], wanted: u32) -> usize {
    const STRIDE: usize = 16;
    if sums.len() > STRIDE * STRIDE {
        return sums.partition_point(|&sum| u32::from_le_bytes(sum) <= wanted).saturating_sub(1);
    }
    let is_within = |sum: &[u8; 4]| u32::from(u32::from_le_bytes(*sum) <= wanted);
    let passed = sums.iter().step_by(STRIDE).skip(1).map(is_within).sum::<u32>() as usize * STRIDE;
    let first = passed.min(sums.len().saturating_sub(STRIDE));
    let more: u32 = match sums[first..].first_chunk::<STRIDE>() {
        Some(stretch) => stretch.iter().map(is_within).sum(),
        None => sums.iter().map(is_within).sum(),
    };
    (first + more as usize).saturating_sub(1)
}

/// How many of a group's first frames hold `granules` at most, and how many they do hold. It works
/// on four sums of 16 bits at a time.
#[inline(always)]
fn frames_within(sizes: &[u8; GROUP_FRAMES], granules: u32) -> (usize, u32) {
    const ONES: u64 = 0x0001_0001_0001_0001;
    // The top bit of each lane survives the subtraction of a sum that is no larger.
    let limit = (u64::from(granules.min(0x7FFF)) | 0x8000) * ONES;
    let (mut before, mut frames, mut held) = (0, 0, 0);
    for word in sizes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word)) {
        let (even, odd) = (word & (0xFF * ONES), word >> 8 & (0xFF * ONES));
        let odd_ends = (even + odd + before).wrapping_mul(ONES);
        for (sizes, ends) in [(even, odd_ends - odd), (odd, odd_ends)] {
            let within = (limit - ends) >> 15 & ONES;
            (frames, held) = (frames + within, held + (sizes & (0xFF * within)));
        }
        before = odd_ends >> 48;
    }
    let total = |lanes: u64| lanes.wrapping_mul(ONES) >> 48;
    (total(frames) as usize, total(held) as u32)
}

pub(super) struct Directory {
    section: Section,
    shape: PageShape,
    frames: u64,
    pages: u64,
    stride: u64,
    /// Without that of page zero.
    fences: Vec<u64>,
    /// The payloads of all pages.
    table: Table,
}

impl Directory {
    pub fn open(folder: &Folder, frames: u64) -> Result<Self> {
        let (section, payload) = (folder.open_encoded(SECTION, ENCODING)?, folder.payload());
        let shape = PageShape::new(payload);
        let pages = frames.div_ceil(shape.frames());
        let stride = shape.stride(pages);
        let fence_bytes = 8 * (pages.saturating_sub(1) / stride) as usize;
        if section.parameters() != [frames]
            || section.blocks() != pages + fence_bytes.div_ceil(payload) as u64
        {
            return Err(section.corrupt("it belongs to other layers"));
        }
        let page_bytes = pages * payload as u64;
        let (table, mut bytes) = (Table::open(&section, 0..page_bytes)?, vec![0; fence_bytes]);
        section.read_bulk(page_bytes, &mut bytes)?;
        let fences = bytes.chunks(8).map(first_granule).collect();
        Ok(Self { section, shape, frames, pages, stride, fences, table })
    }

    pub fn section(&self) -> &Section {
        &self.section
    }

    /// The pages among which the fences put `granule`.
    #[inline(always)]
    fn pages_around(&self, granule: u64) -> Range<u64> {
        let first = self.fences.partition_point(|&fence| fence <= granule) as u64 * self.stride;
        first..self.pages.min(first + self.stride)
    }

    /// The block that [`Self::find`] reads first, if it reads any.
    #[inline(always)]
    pub fn block(&self, granule: u64) -> Option<(&Section, u64)> {
        let pages = (!self.table.is_resident()).then(|| self.pages_around(granule))?;
        Some((&self.section, pages.start.midpoint(pages.end)))
    }

    #[inline(always)]
    fn page(&self, number: u64) -> Result<Block<'_>> {
        let payload = self.section.payload();
        if self.table.is_resident()
            && let Cow::Borrowed(all) = self.table.whole()?
            && let Some(page) = all.get(number as usize * payload..(number as usize + 1) * payload)
        {
            return Ok(Block::Mapped(page));
        }
        self.section.block(number)
    }

    /// The frame that holds `granule`, and all its granules.
    #[inline(always)]
    pub fn find(&self, granule: u64) -> Result<(u64, Range<u64>)> {
        let mut pages = self.pages_around(granule);
        while pages.start + 1 < pages.end {
            let middle = pages.start.midpoint(pages.end);
            let is_before = granule < first_granule(&self.page(middle)?);
            pages = if is_before { pages.start..middle } else { middle..pages.end };
        }
        let page = self.page(pages.start)?;
        let wanted = granule.wrapping_sub(first_granule(&page)).min(u64::from(u32::MAX) - 1) as u32;
        let (sums, sizes) = page[8..].split_at(self.shape.sizes_offset() - 8);
        let sums = sums.as_chunks().0;
        let group = last_up_to(sums, wanted);
        let sizes = &sizes.as_chunks::<GROUP_FRAMES>().0[group];
        let rest = wanted.wrapping_sub(u32::from_le_bytes(sums[group]));
        let (passed, start) = frames_within(sizes, rest);
        let frame = pages.start * self.shape.frames() + (group * GROUP_FRAMES + passed) as u64;
        match (sizes.get(passed), granule.checked_sub(u64::from(rest - start))) {
            (Some(&size), Some(first)) if frame < self.frames => {
                Ok((frame, first..first + u64::from(size)))
            }
            _ => Err(self.section.corrupt(format!("no frame holds granule {granule}"))),
        }
    }

    /// Checks that every sum and fence follows from the sizes, and that those add up to `granules`.
    pub fn check(&self, granules: u64) -> Result<()> {
        let mut total = 0;
        for number in 0..self.pages {
            let (page, first) = (self.page(number)?, total);
            let fence = (number / self.stride).checked_sub(1).filter(|_| number % self.stride == 0);
            let mut is_sound = first_granule(&page) == first
                && fence.is_none_or(|fence| self.fences[fence as usize] == first);
            let (sums, sizes) = page[8..].split_at(self.shape.sizes_offset() - 8);
            let firsts = (number * self.shape.frames()..).step_by(GROUP_FRAMES);
            for ((&sum, sizes), frame) in
                sums.as_chunks().0.iter().zip(sizes.chunks(GROUP_FRAMES)).zip(firsts)
            {
                let expected = if frame < self.frames { (total - first) as u32 } else { u32::MAX };
                is_sound &= u32::from_le_bytes(sum) == expected;
                is_sound &=
                    (frame..).zip(sizes).all(|(frame, &size)| (size > 0) == (frame < self.frames));
                total += sizes.iter().map(|&size| u64::from(size)).sum::<u64>();
            }
            if !is_sound {
                return Err(self.section.corrupt(format!("the sums of block {number} are wrong")));
            }
        }
        if total != granules {
            return Err(self.section.corrupt("its frames do not add up to the layers' rows"));
        }
        Ok(())
    }
}

pub(super) struct DirectoryWriter {
    section: SectionWriter,
    pages: Appender,
    shape: PageShape,
    frames: u64,
    granules: u64,
    /// The first granule of every page that may yet have a fence, page zero included.
    fences: Vec<u64>,
}

impl DirectoryWriter {
    pub fn create(folder: &Folder) -> Result<Self> {
        let (section, shape) = (folder.create(SECTION)?, PageShape::new(folder.payload()));
        let pages = section.appender(0, 0);
        Ok(Self { section, pages, shape, frames: 0, granules: 0, fences: Vec::new() })
    }

    /// Adds the next frame, which holds so many `granules`.
    pub fn push(&mut self, granules: u8) -> Result<()> {
        let shape = self.shape;
        let (number, slot) =
            (self.frames / shape.frames(), (self.frames % shape.frames()) as usize);
        if slot == 0 {
            let page = self.pages.block()?;
            page[..8].copy_from_slice(&self.granules.to_le_bytes());
            page[8..shape.sizes_offset()].fill(u8::MAX);
            if shape.stride(number + 1) > shape.stride(number) {
                self.fences = self.fences.iter().copied().step_by(2).collect();
            }
            self.fences.extend((number % shape.stride(number + 1) == 0).then_some(self.granules));
        }
        let page = self.pages.last_block();
        if slot % GROUP_FRAMES == 0 {
            let sum = (self.granules - first_granule(page)) as u32;
            page[8..].as_chunks_mut().0[slot / GROUP_FRAMES] = sum.to_le_bytes();
        }
        page[shape.sizes_offset() + slot] = granules;
        (self.frames, self.granules) = (self.frames + 1, self.granules + u64::from(granules));
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.fences.iter().skip(1).try_for_each(|fence| self.pages.write(&fence.to_le_bytes()))?;
        self.pages.finish()?;
        self.section.finish_encoded(ENCODING, &[self.frames])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_frames_whether_held_or_read_and_however_far_apart_the_fences() {
        let mut random = fastrand::Rng::with_seed(1);
        // A page has 400 frames, and there is room for 508 fences.
        let cases = [(1, 0), (400, 0), (401, 1), (9000, 0), (203_200, 1), (420_000, 3)];
        for (frames, most_reads) in cases {
            let folder = Folder::in_memory(512);
            let (mut writer, mut starts) = (DirectoryWriter::create(&folder).unwrap(), vec![0]);
            for frame in 0..frames {
                let size = random.u8(1..);
                writer.push(size).unwrap();
                starts.push(starts[frame] + u64::from(size));
            }
            writer.finish().unwrap();
            let _no_room = (most_reads > 0).then(|| folder.cache().use_up_table_room());
            let directory = Directory::open(&folder, frames as u64).unwrap();
            for frame in (0..500).map(|_| random.usize(..frames)).chain([0, frames - 1]) {
                let (granules, before) =
                    (starts[frame]..starts[frame + 1], folder.device().stats());
                for granule in [granules.start, granules.end - 1] {
                    assert_eq!(directory.find(granule).unwrap(), (frame as u64, granules.clone()));
                }
                assert!(folder.device().stats().blocks_read - before.blocks_read <= most_reads);
            }
            assert!(directory.find(starts[frames]).is_err());
            directory.check(starts[frames]).unwrap();
            assert!(directory.check(starts[frames] + 1).is_err());
        }
    }
}
