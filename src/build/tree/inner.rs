//! The inner nodes. Their keys' snippets are sorted by place, cut from the text in one forward
//! pass, and sorted back.

use super::{SCRATCH, Summary, buffer_bytes};
use crate::Result;
use crate::build::Workspace;
use crate::cover::Cover;
use crate::ids::Sample;
use crate::sort::{Sorted, Sorter};
use crate::storage::{Appender, Buffer, Folder, Spool, Stream};
use crate::structures::tree::{INNER, InnerLevel, SNIPPET_WORDS, TreeLayout, node};
use crate::text::{Text, bits};

/// Snippets are asked for in parts of this many bits.
const PART_BITS: u64 = 64 * SNIPPET_WORDS as u64;

/// A part's first bit in the text, and its number in the section.
type Wanted = Sorter<u64, 2>;
/// A part's number, and its words.
type Parts = Sorted<u64, { 1 + SNIPPET_WORDS }>;

pub(super) fn write(
    workspace: &Workspace,
    folder: &Folder,
    layout: &TreeLayout,
    cover: &Cover,
    text: &Text,
    leaves: Stream,
) -> Result<()> {
    let (spool, streams) = (workspace.scratch.spool(SCRATCH), 2 * workspace.scratch.stream_cost());
    let mut wanted: Wanted = workspace.sorter(SCRATCH, streams, 1);
    let (mut children, mut parts) = (vec![leaves], 0);
    for (height, level) in layout.levels.iter().enumerate() {
        let nodes = summarize(&spool, level, &children[height], |sample, lcp_bits| {
            let start = cover.position(sample).0 * u64::from(text.shape().width) + lcp_bits;
            for part in 0..(level.snippet_words / SNIPPET_WORDS) as u64 {
                wanted.push([start + part * PART_BITS, parts])?;
                parts += 1;
            }
            Ok(())
        })?;
        children.push(nodes);
    }
    let mut parts = cut_parts(workspace, text, wanted)?;

    let section = folder.create(INNER)?;
    let mut blocks = section.appender(0, buffer_bytes(workspace.memory));
    for (level, children) in layout.levels.iter().zip(children) {
        write_level(level, children, &mut parts, &mut blocks)?;
    }
    blocks.finish()?;
    section.finish(&layout.parameters())
}

/// Returns the summaries of a level's nodes. It shows `visit` each key's sample, and its LCP with
/// the key before.
fn summarize(
    spool: &Spool,
    level: &InnerLevel,
    children: &Stream,
    mut visit: impl FnMut(Sample, u64) -> Result<()>,
) -> Result<Stream> {
    let (mut children, mut nodes, mut lcp_before) = (children.read(), spool.writer(), 0);
    for number in 0..level.nodes() {
        let mut node: Option<Summary> = None;
        for _ in 0..level.keys_in(number) {
            let [sample, lcp_bits, _]: Summary = children.take()?;
            visit(Sample(sample), lcp_before)?;
            lcp_before = lcp_bits;
            let [first, least, _] = node.unwrap_or([sample, lcp_bits, 0]);
            node = Some([first, least.min(lcp_bits), 0]);
        }
        nodes.push(&node.unwrap_or_default())?;
    }
    nodes.finish()
}

fn cut_parts(workspace: &Workspace, text: &Text, wanted: Wanted) -> Result<Parts> {
    let mut wanted = wanted.finish_within(workspace.memory / 4)?;
    let needed = PART_BITS / 8 + bits::SLACK as u64;
    let mut window = Buffer::<u8>::zeroed(buffer_bytes(workspace.memory).max(4 * needed as usize));
    let mut parts = workspace.sorter(SCRATCH, wanted.memory() + 2 * window.len(), 1);
    let mut held = 0..0;
    while let Some([bit, number]) = wanted.next()? {
        if bit / 8 + needed > held.end {
            held = bit / 8..bit / 8 + window.len() as u64;
            text.read_packed(held.start, &mut window)?;
            workspace.advance(held.start, text.shape().bytes())?;
        }
        let word = |word| bits::word(&window, bit - 8 * held.start + 64 * word as u64);
        parts.push(std::array::from_fn(|field| field.checked_sub(1).map_or(number, word)))?;
    }
    drop((wanted, window));
    parts.finish_within(workspace.memory / 2)
}

fn write_level(
    level: &InnerLevel,
    children: Stream,
    parts: &mut Parts,
    blocks: &mut Appender,
) -> Result<()> {
    let (mut children, mut snippet, mut lcp_before) = (children.drain(), Vec::new(), 0);
    for number in 0..level.nodes() {
        let block = blocks.block()?;
        node::put_lcp(block, 0, lcp_before);
        for key in 0..level.keys_in(number) {
            let [sample, lcp_bits, _]: Summary = children.take()?;
            snippet.clear();
            while snippet.len() < level.snippet_words
                && let Some(part) = parts.next()?
            {
                snippet.extend(&part[1..]);
            }
            node::put_key(level, block, key, Sample(sample), &snippet);
            node::put_lcp(block, key + 1, lcp_bits);
            lcp_before = lcp_bits;
        }
    }
    Ok(())
}
