//! Joining documents into a draft of the text, and the census of its symbols.

use super::relay::Send;
use crate::input::{Coding, Sink};
use crate::storage::{Folder, Scratch};
use crate::text::{Alphabet, CaseWriter, DocumentsWriter, Label, MAX_SYMBOLS, SymbolKind};
use crate::{Error, Result};

pub(super) struct Draft<'a> {
    coding: Coding,
    send: Send<'a>,
    chunk: Vec<u8>,
    chunk_len: usize,
    /// The bytes before the chunk.
    sent: u64,
    /// One more than the largest token id.
    token_limit: u64,
    documents: DocumentsWriter,
    case: CaseWriter,
}

/// What is known once all is read.
pub(super) struct Drafted {
    coding: Coding,
    token_limit: u64,
    /// Symbols and separators.
    pub len: u64,
    pub documents: DocumentsWriter,
    pub case: CaseWriter,
}

impl<'a> Draft<'a> {
    pub fn new(folder: &Folder, scratch: &Scratch, chunk_len: usize, send: Send<'a>) -> Self {
        Self {
            coding: Coding::default(),
            send,
            chunk: Vec::new(),
            chunk_len,
            sent: 0,
            token_limit: 0,
            documents: DocumentsWriter::new(scratch),
            case: CaseWriter::new(folder, &scratch.spool("case")),
        }
    }

    fn len(&self) -> u64 {
        (self.sent + self.chunk.len() as u64) >> self.coding.kind.bytes().ilog2()
    }

    #[inline]
    fn append(&mut self, mut bytes: &[u8]) -> Result<()> {
        while let Some(filling) = bytes.split_off(..self.chunk_len - self.chunk.len()) {
            self.chunk.reserve_exact(filling.len());
            self.chunk.extend_from_slice(filling);
            self.flush()?;
        }
        self.chunk.reserve_exact(self.chunk_len - self.chunk.len());
        self.chunk.extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        if self.len() > MAX_SYMBOLS - (1 << 16) {
            let error = Error::argument("the text is longer than the limit of 2^48 symbols");
            return Err(error.advise("build it in shards"));
        }
        if self.coding.ignore_case {
            self.case.fold(self.sent, &mut self.chunk)?;
        }
        self.sent += self.chunk.len() as u64;
        (self.send)(&mut self.chunk, self.coding.kind)
    }

    pub fn finish(mut self) -> Result<Drafted> {
        self.flush()?;
        let (len, Self { coding, token_limit, documents, case, .. }) = (self.len(), self);
        Ok(Drafted { coding, token_limit, len, documents, case })
    }
}

impl Drafted {
    /// The token `unused` does not occur in the documents.
    pub fn alphabet(&self, census: &Census, unused: Option<u32>) -> Alphabet {
        let (Coding { kind, ignore_case }, count) = (self.coding, self.documents.count());
        if kind != SymbolKind::Byte {
            return Alphabet::of_tokens(kind, self.token_limit, count, unused);
        }
        let mut counts = census.counts();
        counts[0xFF] -= count;
        Alphabet::of_bytes(&counts, count, ignore_case)
    }
}

impl Sink for Draft<'_> {
    fn start(&mut self, coding: Coding) {
        self.coding = coding;
    }

    fn write(&mut self, symbols: &[u8]) -> Result<()> {
        let largest = match self.coding.kind {
            SymbolKind::Byte => None,
            SymbolKind::U16 => {
                symbols.as_chunks().0.iter().map(|&id| u16::from_be_bytes(id)).max().map(u32::from)
            }
            SymbolKind::U32 => symbols.as_chunks().0.iter().map(|&id| u32::from_be_bytes(id)).max(),
        };
        self.token_limit = self.token_limit.max(largest.map_or(0, |id| u64::from(id) + 1));
        self.append(symbols)
    }

    fn end(&mut self, label: &Label) -> Result<()> {
        self.documents.push(label, self.len())?;
        self.append(&[0xFF; 4][..self.coding.kind.bytes()])
    }
}

/// How often each byte occurs. Neighbours go to different tables, so that a run of one byte does
/// not wait on one counter.
pub(super) struct Census([[u64; 256]; 4]);

impl Census {
    pub fn new() -> Self {
        Self([[0; 256]; 4])
    }

    pub fn add(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks::<8>();
        for &word in words {
            let word = u64::from_le_bytes(word);
            for lane in 0..8 {
                self.0[lane % 4][usize::from((word >> (8 * lane)) as u8)] += 1;
            }
        }
        rest.iter().for_each(|&byte| self.0[0][usize::from(byte)] += 1);
    }

    fn counts(&self) -> [u64; 256] {
        std::array::from_fn(|byte| self.0.iter().map(|table| table[byte]).sum())
    }
}
