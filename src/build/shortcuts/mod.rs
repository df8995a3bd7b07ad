//! Writing the shortcuts, from the finished B-tree and layers.
//!
//! [`choose`] lists the strings, and [`ranges`] finds their rows. With memory for all of them,
//! about 100 MiB at most, that is one pass over the leaves and one over the layers. With less,
//! each batch of strings makes such a pass, or reads only its own blocks if they are few.

mod choose;
mod ranges;

use super::Workspace;
use crate::Result;
use crate::cover::Cover;
use crate::storage::{Appender, Folder, Stream};
use crate::structures::layers::Layers;
use crate::structures::shortcuts::{Ending, Layout, SECTION};
use crate::structures::tree::Tree;
use crate::text::Text;

/// What this stage's scratch blocks are counted under.
const SCRATCH: &str = "shortcuts scratch";

/// The section may take one byte for this many of the leaves'.
const LEAF_BYTES_PER_BYTE: u64 = 32;
const MIN_STRINGS: u64 = 16;
const MAX_STRINGS: u64 = 1 << 17;

pub(crate) fn write(work: &Workspace, folder: &Folder, cover: &Cover, text: &Text) -> Result<()> {
    let tree = &Tree::open(folder, cover, text.shape())?;
    let each = Ending::BYTES + Layout::new(cover, text.shape(), folder.payload(), 1).record_bytes;
    let bytes = tree.plain_bytes(text.shape()) / LEAF_BYTES_PER_BYTE;
    let limit = (bytes / each as u64).clamp(MIN_STRINGS, MAX_STRINGS);
    let endings = choose::choose(&work.step(0.0, 0.2), tree, text.shape().width, limit)?;
    let strings = endings.len() / Ending::BYTES as u64;
    let layout = Layout::new(cover, text.shape(), folder.payload(), strings);
    let section = folder.create(SECTION)?;
    let mut out = section.appender(0, buffer_bytes(work));
    write_levels(&layout, &endings, &mut out)?;
    out.finish()?;

    let layers = Layers::open(folder, cover, text.shape())?;
    let (work, layout) = (&work.step(0.2, 1.0), &layout);
    let cache_blocks = folder.cache().capacity();
    let job = ranges::Job { work, text, tree, layers: &layers, layout, cache_blocks };
    let mut out = section.appender(layout.ranges, buffer_bytes(work));
    job.write(endings, &mut out)?;
    out.finish()?;
    section.finish(&[text.shape().len, strings])
}

fn write_levels(layout: &Layout, endings: &Stream, out: &mut Appender) -> Result<()> {
    for height in 0..layout.levels.len() {
        let (mut endings, stride) = (endings.read(), layout.fanout.pow(height as u32));
        for number in 0..layout.strings {
            let ending: u128 = endings.take()?;
            if number.is_multiple_of(stride) {
                let slot = (number / stride % layout.fanout) as usize;
                let block = if slot == 0 { out.block()? } else { out.last_block() };
                block.as_chunks_mut().0[slot] = ending.to_le_bytes();
            }
        }
    }
    Ok(())
}

/// The size of a buffer for reading or writing a section.
fn buffer_bytes(work: &Workspace) -> usize {
    (work.memory / 16 / work.threads).min(256 << 10)
}
