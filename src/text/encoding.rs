//! The one interface through which the stored text is read.
//!
//! Whatever the encoding, the text is its *packed bytes*: the codes as one bit string. A new
//! encoding implements [`Encoding`], and takes a number in [`Text::open`](super::Text::open).

use std::ops::{ControlFlow, Range};

use crate::Result;
use crate::storage::Section;

/// Is shown consecutive pieces of the packed bytes, none empty, until it has seen enough.
pub(super) type Visitor<'a> = &'a mut dyn FnMut(&[u8]) -> ControlFlow<()>;

/// A visitor that fills `out`.
pub(super) fn filling(mut out: &mut [u8]) -> impl FnMut(&[u8]) -> ControlFlow<()> {
    move |piece| {
        if let Some(front) = out.split_off_mut(..piece.len()) {
            front.copy_from_slice(piece);
        }
        ControlFlow::Continue(())
    }
}

/// A way to store the packed bytes. Callers ask only for bytes that the text has.
pub(super) trait Encoding: Send + Sync {
    /// The block to bring in before `byte` is read. It is a hint, so it cannot fail: where the
    /// block cannot be found, it is one whose reading says why.
    fn block(&self, byte: u64) -> (&Section, u64);

    /// How many packed bytes a block holds on average.
    fn block_bytes(&self) -> usize;

    /// Hints to the processor that `byte` is wanted soon.
    fn prefetch(&self, byte: u64);

    /// Shows `visitor` the `bytes` through the cache, and reads no block past the last it wants.
    fn visit(&self, bytes: Range<u64>, visitor: Visitor) -> Result<()>;

    /// Fills `out` through the cache, in one round of reads.
    fn read(&self, start: u64, out: &mut [u8]) -> Result<()>;

    /// Fills `out` in large reads, past the cache.
    fn read_bulk(&self, start: u64, out: &mut [u8]) -> Result<()>;

    /// Takes the mapped blocks out of resident memory.
    fn release(&self);

    /// Reads all of it, and tests what the checksums do not.
    fn check(&self) -> Result<()>;
}
