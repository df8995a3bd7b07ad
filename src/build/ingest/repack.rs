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

/// The most symbols in a piece, and bytes in a read.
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
        // A failure leaves the queue empty.
        let Range { start, end } = std::mem::take(&mut self.left);
        if start >= end {
            return Ok(None);
        }
        let piece = start..end.min(start + self.piece_len);
        separators.clear();
        while let Some(at) = self.next_end.filter(|&at| at < piece.end) {
            separators.push((at - start) as u32);
            self.next_end = self.ends.next()?;
        }
        self.left = piece.end..end;
        Ok(Some(piece))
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
        let (size, payload) = (alphabet.kind().bytes(), self.draft.payload());
        let unit = payload * (8 >> alphabet.width().trailing_zeros().min(3));
        // A piece may be all separators, whose offsets take four bytes each.
        let units = (workspace.memory / 4 / size_of::<u32>() / unit).max(1);
        let threads = workspace.threads.min(units);
        let piece_len = (unit * (units / threads).min(MAX_PIECE / unit).max(1)) as u64;
        let blocks = ((workspace.memory / 8 / threads).min(MAX_PIECE) / payload).max(1);
        let (draft, len, part_len) = (&self.draft, self.len, blocks * payload / size);
        let job = Job { draft, len, alphabet, section, part_len };

        let mut ends = self.ends.drain();
        let queue = Queue { left: 0..padded_len, piece_len, next_end: ends.next()?, ends };
        let queue = Mutex::new(queue);
        let work = |(): &mut (), _| {
            let (mut symbols, mut separators) = (Vec::new(), Vec::new());
            while let Some(piece) = { lock(&queue).take(&mut separators)? } {
                let written = workspace
                    .advance(piece.start, padded_len)
                    .and_then(|()| job.write(piece, &separators, &mut symbols));
                written.inspect_err(|_| lock(&queue).left = 0..0)?;
            }
            Ok(())
        };
        parallel(threads, 0..threads, || (), work).map(drop)
    }
}

struct Job<'a> {
    draft: &'a Section,
    len: u64,
    alphabet: &'a Alphabet,
    section: &'a SectionWriter,
    /// The symbols that are read at a time. They fill whole blocks of the draft.
    part_len: usize,
}

impl Job<'_> {
    fn write(
        &self,
        piece: Range<u64>,
        mut separators: &[u32],
        symbols: &mut Vec<u8>,
    ) -> Result<()> {
        let Self { draft, len, alphabet, section, part_len } = *self;
        let (size, width) = (alphabet.kind().bytes(), alphabet.width());
        let first_block = piece.start * u64::from(width) / 8 / draft.payload() as u64;
        let mut out = section.appender(first_block, part_len * width as usize / 8);
        let mut packer = Packer::default();
        for start in (piece.start..piece.end.min(len)).step_by(part_len) {
            let end = piece.end.min(len).min(start + part_len as u64);
            symbols.resize((end - start) as usize * size, 0);
            draft.read_bulk(start * size as u64, symbols)?;
            // The separator of 16-bit ids can need a 17th bit, so the parts between are packed.
            let mut from = 0;
            let here = separators.partition_point(|&at| piece.start + u64::from(at) < end);
            for &at in separators.split_off(..here).unwrap_or_default() {
                let to = (piece.start + u64::from(at) - start) as usize * size;
                pack(&symbols[from..to], alphabet, &mut packer);
                packer.push(alphabet.separator(), width);
                from = to + size;
            }
            pack(&symbols[from..], alphabet, &mut packer);
            out.write(&packer.bytes)?;
            packer.bytes.clear();
        }
        (piece.start.max(len)..piece.end).for_each(|_| packer.push(alphabet.separator(), width));
        out.write(&packer.finish())?;
        out.finish()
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
