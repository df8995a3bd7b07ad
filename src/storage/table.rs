//! Small tables that every read of a structure needs, kept in memory as far as they fit.
//!
//! The tables of an index share a fixed room, whatever the length of the text and the number
//! of segments. One that finds no room is read through the cache, like any other blocks.

use std::borrow::Cow;
use std::ops::Range;

use bytemuck::Pod;

use super::section::Section;
use super::table_room::Share;
use crate::Result;

/// The largest table that opening an index reads.
const MAX_RESIDENT: u64 = 1 << 20;

/// A range of a section's stream of bytes.
pub(crate) struct Table {
    section: Section,
    range: Range<u64>,
    resident: Option<(Box<[u8]>, Share)>,
}

impl Table {
    /// Reads the table now, if there is room for it.
    pub fn open(section: &Section, range: Range<u64>) -> Result<Self> {
        let mut table = Self { section: section.clone(), range, resident: None };
        let len = table.range.end - table.range.start;
        if len <= MAX_RESIDENT
            && let Some(share) = section.0.cache.table_room().take(len as usize)
        {
            let mut bytes = vec![0; len as usize].into_boxed_slice();
            section.read_bulk(table.range.start, &mut bytes)?;
            table.resident = Some((bytes, share));
        }
        Ok(table)
    }

    pub fn is_resident(&self) -> bool {
        self.resident.is_some()
    }

    /// All of it. The caller knows it to be small.
    pub fn whole(&self) -> Result<Cow<'_, [u8]>> {
        if let Some((bytes, _)) = &self.resident {
            return Ok(Cow::Borrowed(bytes));
        }
        let mut bytes = vec![0; (self.range.end - self.range.start) as usize];
        self.section.read(self.range.start, &mut bytes)?;
        Ok(Cow::Owned(bytes))
    }

    /// The value at byte `offset`.
    #[inline]
    pub fn get<T: Pod>(&self, offset: u64) -> Result<T> {
        let resident = self.resident.as_ref().and_then(|(bytes, _)| {
            bytes.get(usize::try_from(offset).ok()?..)?.get(..size_of::<T>())
        });
        match resident {
            Some(bytes) => Ok(bytemuck::pod_read_unaligned(bytes)),
            None => self.read(offset),
        }
    }

    #[inline(never)]
    fn read<T: Pod>(&self, offset: u64) -> Result<T> {
        if offset.saturating_add(size_of::<T>() as u64) > self.range.end - self.range.start {
            return Err(self.section.corrupt("a table is asked for more than it holds"));
        }
        let mut value = T::zeroed();
        self.section.read(self.range.start + offset, bytemuck::bytes_of_mut(&mut value))?;
        Ok(value)
    }
}
