//! Writing the heavy paths and their directory: a walk over the trie and two sorts.

use super::trie::{self, Subtree};
use super::{SCRATCH, Suffixes, buffer_bytes, table_memory};
use crate::Result;
use crate::build::Workspace;
use crate::storage::Folder;
use crate::structures::jumps::{TableWriter, WEIGHTED, WeightedLayout};

pub(super) fn write(workspace: &Workspace, folder: &Folder, heads: &Suffixes) -> Result<()> {
    let layout = WeightedLayout::new(folder.payload(), heads.len, heads.max_lcp);
    let mut nodes = workspace.sorter::<u64, 4>(SCRATCH, trie::walk_memory(workspace), 2);
    // Sizes fall along a path, so this key puts each path in order from the top.
    let mut push = |node: &Subtree, reach| {
        nodes.push([node.path, heads.len - node.size(), reach, node.leaves.start])
    };
    let root = trie::walk(workspace, &heads.entries, |branch| {
        push(&branch.left, branch.depth + 1)?;
        push(&branch.right, branch.depth + 1)
    })?;
    push(&root, 0)?;

    let section = folder.create(WEIGHTED)?;
    let mut nodes = nodes.finish_within(workspace.memory / 3)?;
    let mut paths =
        workspace.sorter::<u64, 6>(SCRATCH, nodes.memory() + table_memory(workspace), 3);
    let mut table = TableWriter::new(&section, &layout.nodes, buffer_bytes(workspace));
    let (mut written, mut top) = (0, None);
    while let Some([_, outside, reach, first]) = nodes.next()? {
        let size = heads.len - outside;
        table.push([reach, first, first + size])?;
        let highest = *top.get_or_insert([size, first, reach, written]);
        written += 1;
        if size == 1 {
            let [size, first, reach, start] = highest;
            for group in first / layout.group_heads..=(first + size - 1) / layout.group_heads {
                paths.push([group, size, first, reach, start, written])?;
            }
            top = None;
        }
    }
    table.finish()?;
    drop(nodes);

    let mut paths = paths.finish()?;
    let mut table = TableWriter::new(&section, &layout.directory, buffer_bytes(workspace));
    let mut current = 0;
    while let Some([group, size, first, reach, start, end]) = paths.next()? {
        if std::mem::replace(&mut current, group) != group {
            table.skip_to(group * layout.group_slots)?;
        }
        table.push([reach, first, first + size, start, end])?;
    }
    table.finish()?;
    section.finish(&[heads.len, heads.max_lcp])
}
