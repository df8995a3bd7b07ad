//! The leaves' records, in groups that know the minima beside their path to the root.
//!
//! The binary tree over the groups is built upwards, a stream for each height. The paths are then
//! handed down it, so that three streams are open at a time, however tall it is.

use super::{SCRATCH, Summary, buffer_bytes};
use crate::Result;
use crate::build::Workspace;
use crate::ids::Sample;
use crate::storage::{Folder, Spool, Stream, StreamReader};
use crate::structures::tree::{GroupLayout, LeafSummary, MINIMA, TreeLayout};

pub(super) fn write(
    workspace: &Workspace,
    folder: &Folder,
    layout: &TreeLayout,
    summaries: &Stream,
) -> Result<()> {
    let spool = workspace.scratch.spool(SCRATCH);
    let least_lcp = |leaves: &mut StreamReader| Ok(leaves.next::<Summary>()?.map(|leaf| leaf[1]));
    let mut heights = vec![minima(&spool, summaries, layout.group_leaves, least_lcp)?];
    while let Some(top) = heights.last().filter(|top| top.len() > 8) {
        heights.push(minima(&spool, top, 2, StreamReader::next)?);
    }
    let mut paths = spool.writer().finish()?;
    let mut path = Vec::new();
    for minima in heights.into_iter().rev().skip(1) {
        paths = hand_down(&spool, paths, &mut path, minima)?;
        path.push(0);
    }

    let (section, group) = (folder.create(MINIMA)?, GroupLayout::new(layout));
    let mut blocks = section.appender(0, buffer_bytes(workspace.memory));
    let (mut paths, mut summaries, mut long_start) = (paths.drain(), summaries.read(), 0);
    for first in (0..layout.leaves).step_by(group.leaves as usize) {
        let block = blocks.block()?;
        for height in 0..path.len() {
            group.put_sibling(block, height, paths.take()?);
        }
        for slot in 0..group.leaves.min(layout.leaves - first) {
            let [first, lcp_bits, long]: Summary = summaries.take()?;
            group.put_summary(
                block,
                slot,
                LeafSummary { first: Sample(first), lcp_bits, long_start },
            );
            long_start += long;
        }
    }
    blocks.finish()?;
    section.finish(&layout.parameters())
}

/// The least of every `fanout` values of `below`.
fn minima(
    spool: &Spool,
    below: &Stream,
    fanout: u64,
    next: fn(&mut StreamReader) -> Result<Option<u64>>,
) -> Result<Stream> {
    let (mut values, mut out) = (below.read(), spool.writer());
    while let Some(mut least) = next(&mut values)? {
        for _ in 1..fanout {
            least = least.min(next(&mut values)?.unwrap_or(u64::MAX));
        }
        out.push(&least)?;
    }
    out.finish()
}

/// Gives each node its sibling's minimum, or zero if it has none, and then its parent's `path`.
fn hand_down(spool: &Spool, parents: Stream, path: &mut [u64], minima: Stream) -> Result<Stream> {
    let (mut parents, mut minima, mut out) = (parents.drain(), minima.drain(), spool.writer());
    while let Some(left) = minima.next::<u64>()? {
        let right = minima.next::<u64>()?;
        parents.read_exact(bytemuck::cast_slice_mut(path))?;
        for sibling in [Some(right.unwrap_or(0)), right.map(|_| left)].into_iter().flatten() {
            out.push(&sibling)?;
            out.write(bytemuck::cast_slice(path))?;
        }
    }
    out.finish()
}
