//! Rewriting the draft with the final codes and the final separator, in one scan.

use crate::Result;
use crate::build::Workspace;
use crate::storage::{Section, SectionWriter, Stream};
use crate::text::{Alphabet, Packer, SymbolKind};

/// The most bytes that are read at a time.
const MAX_PIECE: usize = 1 << 20;

pub(super) struct Source {
    pub draft: Section,
    /// Its symbols and separators.
    pub len: u64,
    /// The positions of the separators.
    pub ends: Stream,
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
        // Whole payloads, so that no block is read twice. A payload holds whole symbols.
        let payload = self.draft.payload();
        let piece_len = ((workspace.memory / 8).min(MAX_PIECE) / payload).max(1) * payload;
        let (mut buffer, mut out) = (vec![0; piece_len], section.appender(0, piece_len));
        let codes: [u8; 256] =
            std::array::from_fn(|byte| alphabet.code(byte as u32).unwrap_or(0) as u8);
        let (mut ends, mut packer) = (self.ends.drain(), Packer::default());
        let mut next_end = ends.next::<u64>()?;
        for start in (0..self.len).step_by(piece_len / size) {
            workspace.advance(start, self.len)?;
            let end = self.len.min(start + (piece_len / size) as u64);
            let piece = &mut buffer[..(end - start) as usize * size];
            self.draft.read_bulk(start * size as u64, piece)?;
            if size == 1 && width < 8 {
                piece.iter_mut().for_each(|byte| *byte = codes[usize::from(*byte)]);
            }
            // The separator of 16-bit ids can need a 17th bit, so the pieces between are packed.
            let mut from = 0;
            while let Some(at) = next_end.filter(|&at| at < end) {
                let to = (at - start) as usize * size;
                pack(&piece[from..to], alphabet.kind(), width, &mut packer);
                packer.push(separator, width);
                (from, next_end) = (to + size, ends.next()?);
            }
            pack(&piece[from..], alphabet.kind(), width, &mut packer);
            out.write(&packer.bytes)?;
            packer.bytes.clear();
        }
        (self.len..padded_len).for_each(|_| packer.push(separator, width));
        out.write(&packer.finish())?;
        out.finish()
    }
}

/// Appends `codes`, which are big-endian and as wide as `kind`, in `width` bits each.
fn pack(codes: &[u8], kind: SymbolKind, width: u32, packer: &mut Packer) {
    match kind {
        SymbolKind::Byte if width == 8 => packer.push_bytes(codes),
        SymbolKind::Byte => {
            let (fours, rest) = codes.as_chunks::<4>();
            for four in fours {
                packer.push(
                    four.iter().fold(0, |all, &code| all << width | u32::from(code)),
                    4 * width,
                );
            }
            rest.iter().for_each(|&code| packer.push(code.into(), width));
        }
        SymbolKind::U16 => {
            let ids = codes.as_chunks().0.iter();
            ids.for_each(|&id| packer.push(u16::from_be_bytes(id).into(), width));
        }
        SymbolKind::U32 => {
            codes.as_chunks().0.iter().for_each(|&id| packer.push(u32::from_be_bytes(id), width));
        }
    }
}
