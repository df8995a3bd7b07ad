//! Choosing the frequent strings.
//!
//! What starts the first rows of two leaves starts all rows between them. So the common prefixes of
//! every `stride`-th leaf are frequent, and with all that ends them they are the choice.

use super::SCRATCH;
use crate::Result;
use crate::build::Workspace;
use crate::storage::Stream;
use crate::structures::shortcuts::Ending;
use crate::structures::tree::Tree;

/// A stream of at most `limit` ascending endings, from about the shortest stride that keeps to that.
pub(super) fn choose(work: &Workspace, tree: &Tree, width: u32, limit: u64) -> Result<Stream> {
    let mut stride = 1;
    loop {
        // The prefixes alone are quick to count, and show most strides to be too short.
        let mut strings = 1;
        prefixes(tree, width, stride, |_| {
            strings += 1;
            Ok(())
        })?;
        work.advance(0, 1)?;
        if strings <= limit {
            let endings = endings(work, tree, width, stride)?;
            strings = endings.len() / Ending::BYTES as u64;
            if strings <= limit {
                return Ok(endings);
            }
        }
        stride = (stride * strings).div_ceil(limit).max(stride + stride / 8);
    }
}

/// Shows `visit`, once, each string that starts two leaves whose numbers are multiples of `stride`.
fn prefixes(
    tree: &Tree,
    width: u32,
    stride: u64,
    mut visit: impl FnMut(Ending) -> Result<()>,
) -> Result<()> {
    let (mut number, mut before, mut shown) = (0u64, None::<u128>, 0);
    tree.scan_heads(|head| {
        number += 1;
        if !(number - 1).is_multiple_of(stride) {
            return Ok(());
        }
        let shared = before.replace(head).map_or(0, |before| (before ^ head).leading_zeros());
        let (len, mut prefix) = (Ending::max_len(width).min((shared / width) as usize), Ending(0));
        for at in 0..len {
            prefix = prefix.followed_by(Ending(head).code(at, width), width);
            if at >= shown {
                visit(prefix)?;
            }
        }
        shown = len;
        Ok(())
    })
}

/// The distinct ends of those strings.
fn endings(work: &Workspace, tree: &Tree, width: u32, stride: u64) -> Result<Stream> {
    let mut sorter = work.sorter::<u64, 2>(SCRATCH, work.memory / 4, 2);
    prefixes(tree, width, stride, |Ending(prefix)| {
        sorter.push([(prefix >> 64) as u64, prefix as u64])
    })?;
    let mut sorted = sorter.finish_within(work.memory / 2)?;
    let (mut endings, mut before) = (work.scratch.spool(SCRATCH).writer(), Ending(0));
    endings.push(&before.0)?;
    while let Some([high, low]) = sorted.next()? {
        let ending = Ending(u128::from(high) << 64 | u128::from(low));
        for len in ending.shared_len(before, width) + 1..=ending.len() {
            endings.push(&ending.last(len, width).0)?;
        }
        before = ending;
    }
    endings.finish()
}
