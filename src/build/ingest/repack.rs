//! Rewriting the draft with the final codes and the final separator, in one scan.
//!
//! Threads take a piece at a time. Pieces fill whole blocks of both the draft and the text.

use std::ops::Range;
use std::sync::Mutex;

use crate::Result;
use crate::build::Workspace;
use crate::lock::lock;
use crate::sort::parallel;
use crate::storage::{Section, SectionWriter, Stream, StreamReader};
use crate::text::{Alphabet, Packer, SymbolKind};

/// The most bytes that a thread reads at a time.
const MAX_PIECE: usize = 512 << 10;

pub(super) struct Source {
    pub draft: Section,
    /// Its symbols and separators.
    pub len: u64,
    /// The positions of the separators.
    pub ends: Stream,
}

/// The pieces that no thread has taken.
struct Queue {
    left: Range<u64>,
    piece_len: u64,
    ends: StreamReader,
    next_end: Option<u64>,
}

impl Queue {
    /// The next piece. `separators` gets the offsets of those in it.
    fn take(&mut self, separators: &mut Vec<u32>) -> Result<Option<Range<u64>>> {
        let piece = self.left.start..self.left.end.min(self.left.start + self.piece_len);
        self.left.start = piece.end;
        separators.clear();
        while let Some(at) = self.next_end.filter(|&at| at < piece.end) {
            separators.push((at - piece.start) as u32);
            self.next_end = self.ends.next()?;
        }
        Ok(Some(piece).filter(|piece| !piece.is_empty()))
    }
}

impl Source {
    /// Writes the text, padded to `padded_len`, to `section`.
    pub fn repack(
        self,
        workspace: &Workspace,
        alphabet: &Alphabet,
        padded_len: u64,
        section: &SectionWriter,
    ) -> Result<()> {
        let (size, width, separator) =
            (alphabet.kind().bytes(), alphabet.width(), alphabet.separator());
        let payload = self.draft.payload();
        let unit = payload * (8 >> width.trailing_zeros().min(3));
        // A piece is held as it is read, packed and written, and may be all separators.
        let units = (workspace.memory / 2 / (3 * size + 4) / unit).max(1);
        let threads = workspace.threads.min(units);
        let piece_len = (unit * (units / threads).min(MAX_PIECE / size / unit).max(1)) as u64;
        let mut ends = self.ends.drain();
        let queue = Queue { left: 0..padded_len, piece_len, next_end: ends.next()?, ends };
        let queue = Mutex::new(queue);
        let work = |(): &mut (), _| {
            let (mut symbols, mut separators) = (Vec::new(), Vec::new());
            while let Some(piece) = { lock(&queue).take(&mut separators)? } {
                workspace.advance(piece.start, padded_len)?;
                let stored = piece.start.min(self.len)..piece.end.min(self.len);
                symbols.resize((stored.end - stored.start) as usize * size, 0);
                self.draft.read_bulk(stored.start * size as u64, &mut symbols)?;
                // The separator of 16-bit ids can need a 17th bit, so the parts between are packed.
                let (mut packer, mut from) = (Packer::default(), 0);
                packer.bytes.reserve(piece_len as usize * width as usize / 8 + 8);
                for to in separators.iter().map(|&at| at as usize * size) {
                    pack(&symbols[from..to], alphabet, &mut packer);
                    packer.push(separator, width);
                    from = to + size;
                }
                pack(&symbols[from..], alphabet, &mut packer);
                (piece.start.max(self.len)..piece.end).for_each(|_| packer.push(separator, width));
                let (first, bytes) = (piece.start * u64::from(width) / 8, packer.finish());
                let mut out = section.appender(first / payload as u64, bytes.len() / 4);
                out.write(&bytes)?;
                out.finish()?;
            }
            Ok(())
        };
        let work_or_stop = |state: &mut (), thread: usize| {
            work(state, thread).inspect_err(|_| lock(&queue).left.start = padded_len)
        };
        parallel(threads, 0..threads, || (), work_or_stop).map(drop)
    }
}

/// Appends the codes of `symbols`, which are big-endian and as wide as the alphabet's kind.
fn pack(symbols: &[u8], alphabet: &Alphabet, packer: &mut Packer) {
    let width = alphabet.width();
    match alphabet.kind() {
        SymbolKind::Byte if width == 8 => packer.push_bytes(symbols),
        SymbolKind::Byte => _ = alphabet.pack_dense(symbols, packer),
        SymbolKind::U16 => {
            let ids = symbols.as_chunks().0.iter();
            ids.for_each(|&id| packer.push(u16::from_be_bytes(id).into(), width));
        }
        SymbolKind::U32 => {
            symbols.as_chunks().0.iter().for_each(|&id| packer.push(u32::from_be_bytes(id), width));
        }
    }
}
