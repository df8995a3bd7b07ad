//! One round of a query: reads that do not depend on each other, and go to the device together.

use super::backend::ReadRequest;
use super::buffer::prefetch;
use super::cache::{STAGING_BYTES, with_staging};
use super::section::{Backing, Section};
use crate::Result;

type Wanted<'a> = (&'a Section, u64);

/// Brings in those of the blocks that are not in yet. All are of one segment. If they are more
/// than the cache holds, the last are left to be read when they are used.
#[inline]
pub(crate) fn fetch<'a>(round: impl IntoIterator<Item = Wanted<'a>>) -> Result<()> {
    let mut missing = Vec::new();
    for (section, number) in round {
        let is_in = match &section.0.backing {
            Backing::Mapped(_, verified) => {
                verified.contains(section.0.first_id.wrapping_add(number))
            }
            Backing::File(_) => false,
        };
        if !is_in {
            missing.push((section, number));
        }
    }
    if missing.is_empty() { Ok(()) } else { bring_in(missing) }
}

fn bring_in(mut wanted: Vec<Wanted<'_>>) -> Result<()> {
    for (section, number) in &wanted {
        section.require_blocks(number.saturating_add(1))?;
    }
    let id = |(section, number): &Wanted<'_>| section.0.first_id + number;
    let is_mapped = |(section, _): &Wanted<'_>| matches!(section.0.backing, Backing::Mapped(..));
    let shared = &wanted[0].0.0;
    if !wanted.iter().all(is_mapped) {
        let mut cached = shared.cache.blocks();
        wanted.truncate(cached.capacity());
        wanted.retain(|block| {
            cached.get(id(block)).inspect(|payload| prefetch(payload, 0)).is_none()
        });
    }
    if wanted.is_empty() {
        return Ok(());
    }
    shared.device.count_round();
    wanted.sort_unstable_by_key(|block| (is_mapped(block), id(block)));
    wanted.dedup_by_key(|block| id(block));
    let (unmapped, mapped) = wanted.split_at(wanted.partition_point(|block| !is_mapped(block)));
    touch_together(mapped)?;
    unmapped.chunks(STAGING_BYTES / shared.device.block_size()).try_for_each(read_together)
}

/// The runs of consecutive blocks, each of which is one request.
fn runs<'a>(blocks: &'a [Wanted<'a>]) -> impl Iterator<Item = &'a [Wanted<'a>]> {
    blocks.chunk_by(|a, b| std::sync::Arc::ptr_eq(&a.0.0, &b.0.0) && a.1 + 1 == b.1)
}

fn touch_together(blocks: &[Wanted<'_>]) -> Result<()> {
    for run in runs(blocks).filter(|_| blocks.len() > 1) {
        let (section, first) = run[0];
        if let Backing::Mapped(map, _) = &section.0.backing {
            map.request(section.bytes_of(first..first + run.len() as u64));
        }
    }
    for &(section, number) in blocks {
        if let Backing::Mapped(map, verified) = &section.0.backing {
            section.admit_mapped(map, verified, number)?;
        }
    }
    Ok(())
}

fn read_together(blocks: &[Wanted<'_>]) -> Result<()> {
    let device = &blocks[0].0.0.device;
    let block_size = device.block_size();
    with_staging(blocks.len() * block_size, |staging| {
        let (mut requests, mut rest) = (Vec::new(), &mut *staging);
        for run in runs(blocks) {
            let (section, first) = run[0];
            let buffer;
            (buffer, rest) = rest.split_at_mut(run.len() * block_size);
            if let Backing::File(file) = &section.0.backing {
                let offset = (first + 1) * block_size as u64;
                requests.push(ReadRequest { file: file.raw(), offset, buffer });
            }
        }
        let all_read = device.storage().read_together(&mut requests).is_ok();
        for (&(section, number), block) in blocks.iter().zip(staging.chunks_mut(block_size)) {
            match &section.0.backing {
                // A read by itself either succeeds, or fails with the name of its file.
                Backing::File(file) if !all_read => file.read_blocks(number + 1, block)?,
                _ => section.0.meter.count_read(1),
            }
            section.admit_read(number, block)?;
        }
        Ok(())
    })
}
