//! Pieces of text on their way through scratch streams.

use bytemuck::{Pod, Zeroable};

use crate::Result;
use crate::storage::{Stream, StreamWriter};

/// The length of a window, and the bytes of each of its symbols.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    pub len: usize,
    pub unit: usize,
}

impl Window {
    /// The bytes that `windows` consecutive windows cover.
    pub fn bytes(self, windows: usize) -> usize {
        (windows + self.len - 1) * self.unit
    }
}

/// Consecutive windows with one minimizer. Their symbols are kept beside this.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    /// Where the first window starts in the corpus.
    pub position: u64,
    /// The copies of the piece that this one, the earliest of them, stands for.
    pub copies: u64,
    /// A hash of the minimizer.
    pub key: u32,
    pub windows: u32,
    /// Whether the minimizer recurs. Only then can two of the piece's own windows be equal.
    pub is_periodic: bool,
}

/// What precedes a piece's symbols in a stream.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    position_and_flags: u64,
    key: u32,
    windows: u32,
}

/// The bytes that a piece takes in a stream besides its symbols.
pub(super) const HEADER_BYTES: usize = size_of::<Header>();
const PERIODIC: u64 = 1 << 63;
/// The number of copies follows the header. Otherwise it is one.
const HAS_COPIES: u64 = 1 << 62;

impl Piece {
    #[inline]
    pub fn write(&self, symbols: &[u8], out: &mut StreamWriter) -> Result<()> {
        let flags =
            PERIODIC * u64::from(self.is_periodic) + HAS_COPIES * u64::from(self.copies > 1);
        let position_and_flags = self.position | flags;
        out.push(&Header { position_and_flags, key: self.key, windows: self.windows })?;
        if self.copies > 1 {
            out.push(&self.copies)?;
        }
        out.write(symbols)
    }
}

/// Shows `visit` each piece of `stream` with its symbols, and frees the stream as it goes.
pub(super) fn drain(
    stream: Stream,
    window: Window,
    mut visit: impl FnMut(Piece, &[u8]) -> Result<()>,
) -> Result<()> {
    let (mut reader, mut straddling) = (stream.drain(), Vec::new());
    while let Some(Header { position_and_flags, key, windows }) = reader.next()? {
        let piece = Piece {
            position: position_and_flags & !(PERIODIC | HAS_COPIES),
            copies: if position_and_flags & HAS_COPIES == 0 { 1 } else { reader.take()? },
            key,
            windows,
            is_periodic: position_and_flags & PERIODIC != 0,
        };
        let len = window.bytes(windows as usize);
        if let Some(symbols) = reader.buffered().get(..len) {
            visit(piece, symbols)?;
            reader.consume(len);
        } else {
            straddling.resize(len, 0);
            reader.read_exact(&mut straddling)?;
            visit(piece, &straddling)?;
        }
    }
    Ok(())
}
