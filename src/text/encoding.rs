//! The one interface through which the stored text is read.
//!
//! Whatever the encoding, the text is its *packed bytes*: the codes as one bit string. A new
//! encoding implements [`Encoding`], and takes a number in [`Text::open`](super::Text::open).

use std::ops::{ControlFlow, Range};

use crate::Result;

/// A block of the text, and an offset in the bytes that it stands for.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub block: u64,
    pub offset: usize,
}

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
    /// Where `byte` is. It is a hint, so it cannot fail: where the block cannot be found, it names
    /// one whose reading says why.
    fn place(&self, byte: u64) -> Place;

    /// How many packed bytes a block holds on average.
    fn block_bytes(&self) -> usize;

    /// Has the processor load what reads at `places` look at first.
    fn prefetch(&self, places: &[Place]);

    /// The same for what they look at next, once their blocks are in.
    fn prefetch_further(&self, _places: &[Place]) {}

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
