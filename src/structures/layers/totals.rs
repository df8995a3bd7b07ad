//! The table that opens the section: how many rows of each level hold each digit value.

use super::schedule::Schedule;
use crate::Result;
use crate::ids::bits_for;
use crate::storage::{Section, SectionWriter};
use crate::structures::fields;

/// The number of the table's fields, and the bits of each.
fn shape(schedule: &Schedule) -> (usize, u32) {
    (schedule.digits.iter().map(|digit| digit.values()).sum(), bits_for(schedule.sizes[0]))
}

fn bytes(schedule: &Schedule) -> usize {
    let (entries, width) = shape(schedule);
    (entries * width as usize).div_ceil(8)
}

pub(super) fn blocks(schedule: &Schedule, payload: usize) -> u64 {
    bytes(schedule).div_ceil(payload) as u64
}

pub(super) fn read(section: &Section, schedule: &Schedule) -> Result<Vec<u64>> {
    let ((entries, width), mut table) = (shape(schedule), vec![0; bytes(schedule)]);
    section.read(0, &mut table)?;
    Ok((0..entries).map(|entry| fields::get(&table, entry * width as usize, width)).collect())
}

pub(super) fn write(section: &SectionWriter, schedule: &Schedule, totals: &[u64]) -> Result<()> {
    let ((_, width), mut table) = (shape(schedule), vec![0; bytes(schedule)]);
    fields::pack(&mut table, totals.iter().map(|&total| (total, width)));
    let mut appender = section.appender(0, 0);
    appender.write(&table)?;
    appender.finish()
}
