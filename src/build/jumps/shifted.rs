//! The shifted suffixes in order with their exact LCPs, and the section that holds both tries.

use super::record::{Difference, RecordLayout};
use super::trie::{self, Entry};
use super::windows;
use super::{Finished, SCRATCH, Suffixes, SuffixesWriter, buffer_bytes, minima, table_memory};
use crate::Result;
use crate::build::Workspace;
use crate::ids::Rank;
use crate::storage::{Folder, Stream};
use crate::structures::jumps::{SHIFTED, TableWriter, TrieShape};
use crate::text::TextSweep;

/// The distinct shifted suffixes, and a stream of `[origin, rank among them]` for every shift.
pub(super) fn order(
    workspace: &Workspace,
    finished: Finished,
    summary: &Suffixes,
) -> Result<(Suffixes, Stream)> {
    let (shape, spool) = (finished.text.shape(), workspace.scratch.spool(SCRATCH));
    let layout = RecordLayout::new(finished.cover, shape);
    let [mut entries, mut ranks, mut pairs, mut answers] = [(); 4].map(|()| spool.writer());
    let (mut count, mut leading_zeros) = (0u64, None);
    let memory = workspace.memory.saturating_sub(4 * workspace.scratch.stream_cost());
    let sorting = workspace.step(0.0, 0.8).share(memory, workspace.threads);
    windows::sort(&sorting, finished, &summary.entries, summary.len, &mut |previous, suffix| {
        let known = match previous.map(|previous| layout.difference(previous, suffix)) {
            None => 0,
            Some(Difference::InText(bits, _)) => bits,
            Some(Difference::InRanks { ranks: [a, b], .. }) if a == b => {
                return ranks.push(&[suffix.origin, count - 1]);
            }
            Some(Difference::InRanks { bits, ranks: [a, b] }) => {
                // The zeros past the end of the text sort just before the first row.
                if a == 0 {
                    let zeros = leading_zeros.map_or_else(|| zeros_of_first_row(finished), Ok)?;
                    answers.push(&[count, *leading_zeros.insert(zeros)])?;
                }
                if a.max(1) < b {
                    pairs.push(&[a.max(1) - 1, b - 1, count])?;
                }
                bits
            }
        };
        entries.push(&[suffix.position.min(shape.len), known])?;
        count += 1;
        ranks.push(&[suffix.origin, count - 1])
    })?;
    let (entries, ranks) = (entries.finish()?, ranks.finish()?);
    minima::answer(&workspace.step(0.8, 1.0), finished.tree, pairs.finish()?, &mut answers)?;
    Ok((add_answers(workspace, entries, answers.finish()?)?, ranks))
}

/// How many zero bits the smallest sampled suffix starts with.
fn zeros_of_first_row(Finished { cover, text, tree, .. }: Finished) -> Result<u64> {
    let start = cover.position(tree.sample(Rank(0))?).0 * u64::from(text.shape().width);
    let (mut sweep, payload) = (TextSweep::new(text, 0), text.payload() as u64);
    let (mut byte, mut mask) = (start / 8, 0xFF >> (start % 8));
    // It ends at the separator that ends the text, if not before.
    while byte < text.shape().bytes() {
        for &bits in sweep.bytes(byte..(byte + 1).next_multiple_of(payload))? {
            if bits & mask != 0 {
                return Ok(8 * byte + u64::from((bits & mask).leading_zeros()) - start);
            }
            (byte, mask) = (byte + 1, 0xFF);
        }
    }
    Err(text.corrupt("it does not end in a separator"))
}

/// Adds to the LCP of each entry the least of the `answers` for its number.
fn add_answers(workspace: &Workspace, entries: Stream, answers: Stream) -> Result<Suffixes> {
    let mut sorted = workspace.sorter::<u64, 2>(SCRATCH, 2 * workspace.scratch.stream_cost(), 2);
    let mut answers = answers.drain();
    while let Some(answer) = answers.next()? {
        sorted.push(answer)?;
    }
    let (mut sorted, mut entries) = (sorted.finish()?, entries.drain());
    let mut exact = SuffixesWriter::new(workspace);
    while let Some([position, known]) = entries.next::<Entry>()? {
        let mut least = None;
        while let Some([_, value]) = sorted.peek()?.filter(|answer| answer[0] == exact.len) {
            least.get_or_insert(value);
            sorted.next()?;
        }
        exact.push(position, known + least.unwrap_or(0))?;
    }
    exact.finish()
}

pub(super) fn write(
    workspace: &Workspace,
    folder: &Folder,
    shape: TrieShape,
    text_len: u64,
    [summary, shifted]: [&Suffixes; 2],
) -> Result<()> {
    let (section, (keys, nodes)) =
        (folder.create(SHIFTED)?, shape.layouts(folder.payload(), text_len));
    let mut table = TableWriter::new(&section, &keys, buffer_bytes(workspace));
    let mut entries = shifted.entries.read();
    while let Some(entry) = entries.next::<Entry>()? {
        table.push(entry)?;
    }
    table.finish()?;

    let reserved = trie::walk_memory(workspace).max(table_memory(workspace));
    let mut branches = workspace.sorter::<u64, 4>(SCRATCH, reserved, 1);
    trie::walk(workspace, &summary.entries, |branch| {
        branches.push([
            branch.right.leaves.start,
            branch.depth,
            branch.leaves().start,
            branch.leaves().end,
        ])
    })?;
    let mut branches = branches.finish()?;
    let mut table = TableWriter::new(&section, &nodes, buffer_bytes(workspace));
    table.skip_to(1)?;
    while let Some([_, node @ ..]) = branches.next()? {
        table.push(node)?;
    }
    table.finish()?;
    section.finish(&shape.parameters())
}
