//! The reduced text of names that one level of DC3 hands to the next.

use crate::Result;
use crate::build::Workspace;
use crate::sort::Word;
use crate::storage::{Stream, StreamReader, StreamWriter};

/// Stands after a tied name that has no successor. Zero is the padding past a text's end.
const TERMINATOR: u64 = 1;
/// A name is the rank of the first string of its group, plus this.
pub(super) const FIRST_NAME: u64 = 2;
pub(super) const LABEL: &str = "names";

/// A name, and whether another string has it too, in one word.
#[inline]
pub(crate) fn name_word<W: Word>(first_rank: u64, tied: bool) -> W {
    W::of(first_rank << 1 | u64::from(tied))
}

#[inline]
pub(super) fn is_tied<W: Word>(name_word: W) -> bool {
    name_word.get() & 1 == 1
}

/// Writes a text of `[name, tag]` from the names of strings, which come in ascending slots.
/// The string in slot `i + 1` continues the one in slot `i`.
pub(crate) struct Reducer<W> {
    text: StreamWriter,
    /// The slot that continues the last name, if that was tied.
    awaited: Option<W>,
}

impl<W: Word> Reducer<W> {
    pub fn new(work: &Workspace) -> Self {
        Self { text: work.records::<W>(LABEL, 2), awaited: None }
    }

    /// If the name is tied, `tag` comes back with its place in the suffix order.
    #[inline]
    pub fn push(&mut self, slot: W, name_word: W, tag: W) -> Result<()> {
        let name = W::of((name_word.get() >> 1) + FIRST_NAME);
        let awaited = self.awaited.take();
        if awaited.is_some_and(|awaited| awaited != slot) {
            self.text.push(&[W::of(TERMINATOR), W::MAX])?;
        }
        if is_tied(name_word) {
            self.awaited = Some(W::of(slot.get() + 1));
            self.text.push(&[name, tag])?;
        } else if awaited == Some(slot) {
            self.text.push(&[name, W::MAX])?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Stream> {
        if self.awaited.is_some() {
            self.text.push(&[W::of(TERMINATOR), W::MAX])?;
        }
        self.text.finish()
    }
}

/// The next entry of a text, or padding.
#[inline(always)]
pub(super) fn entry<W: Word>(text: &mut StreamReader) -> Result<[W; 2]> {
    Ok(text.next()?.unwrap_or([W::default(); 2]))
}
