//! Turning documents of text into token ids on their way to the draft, on all threads.

use crate::input::{Coding, Input, InputOptions, Resources, Sink};
use crate::sort::parallel;
use crate::text::{Label, SymbolKind};
use crate::tokenizer::{Cutter, PIECE_BYTES, Piece, Splicer, Tokenizer, TokenizerFile};
use crate::{Error, ErrorKind, Result};

/// What a thread holds while it encodes a piece, its cache of words included.
const THREAD_BYTES: usize = 6 << 20;
/// The text that is gathered for each thread before they start, and what a byte of it takes once
/// it is encoded.
const BATCH_BYTES_PER_THREAD: usize = 16 * PIECE_BYTES;
const MEMORY_PER_BYTE: usize = 16;

/// Feeds `input` to `sink` as the ids of a tokenizer, on as many of the threads as the memory
/// allows. Returns the warnings.
pub(super) fn feed(
    input: Input,
    options: &InputOptions,
    (file, threads): (TokenizerFile, usize),
    resources: Resources,
    sink: &mut dyn Sink,
) -> Result<Vec<String>> {
    let (memory, per_thread) =
        (resources.memory, THREAD_BYTES + MEMORY_PER_BYTE * BATCH_BYTES_PER_THREAD);
    // Reading keeps at least a quarter.
    let threads = threads.min((memory / 4 * 3).saturating_sub(file.memory()) / per_thread);
    if threads == 0 {
        let missing = ((file.memory() + per_thread) / 3 * 4).saturating_sub(memory);
        let fault = format!("this tokenizer needs about {}M more memory", (missing >> 20) + 1);
        return Err(Error::argument(fault).at(&file.path).advise("raise --memory"));
    }
    let resources =
        Resources { memory: memory - file.memory() - threads * per_thread, ..resources };
    let mut tokenizing = Tokenizing::new(&file, threads, sink)?;
    let mut warnings = input.feed(options, &resources, &mut tokenizing)?;
    warnings.extend(tokenizing.finish()?);
    Ok(warnings)
}

/// A sink that encodes text, and checks that token ids are the tokenizer's.
struct Tokenizing<'a> {
    tokenizer: Tokenizer,
    sink: &'a mut dyn Sink,
    threads: usize,
    /// What arrives, and what is passed on.
    given: SymbolKind,
    stored: SymbolKind,
    /// The start of a character that the last write cut.
    unfinished: Vec<u8>,
    cutter: Cutter,
    splicer: Splicer,
    /// The pieces to encode, each last one with its document's label, and about their bytes.
    batch: Vec<(Piece, Option<Label>)>,
    batch_bytes: usize,
    /// Why the current document cannot be stored. It is told once the document's name is known.
    fault: Option<Error>,
    /// The byte sequences that were no UTF-8, and the first document that had one.
    replaced: u64,
    first_replaced: Option<String>,
}

impl<'a> Tokenizing<'a> {
    fn new(file: &TokenizerFile, threads: usize, sink: &'a mut dyn Sink) -> Result<Self> {
        let tokenizer = Tokenizer::load(file)?;
        // The width follows from the tokenizer alone, so indexes of its text and of its ids agree.
        let is_narrow = tokenizer.id_limit() <= u64::from(u16::MAX) + 1;
        Ok(Self {
            tokenizer,
            sink,
            threads,
            given: SymbolKind::Byte,
            stored: if is_narrow { SymbolKind::U16 } else { SymbolKind::U32 },
            unfinished: Vec::new(),
            cutter: Cutter::default(),
            splicer: Splicer::default(),
            batch: Vec::new(),
            batch_bytes: 0,
            fault: None,
            replaced: 0,
            first_replaced: None,
        })
    }

    /// Passes on what is left, and returns the warnings.
    fn finish(mut self) -> Result<Vec<String>> {
        self.flush()?;
        let replaced = self.first_replaced.map(|name| {
            format!(
                "{} byte sequences that are not UTF-8 were tokenized as U+FFFD, the first in {name:?}; \
                 --encoding names another encoding",
                self.replaced
            )
        });
        Ok(self.tokenizer.overridden().into_iter().chain(replaced).collect())
    }

    fn write_text(&mut self, bytes: &[u8], is_end: bool) -> Result<()> {
        let mut all = std::mem::take(&mut self.unfinished);
        all.extend_from_slice(bytes);
        let mut chunks = all.utf8_chunks().peekable();
        while let Some(chunk) = chunks.next() {
            self.cut(chunk.valid())?;
            if chunks.peek().is_none() && !is_end {
                self.unfinished = chunk.invalid().to_vec();
            } else if !chunk.invalid().is_empty() {
                self.replaced += 1;
                self.cut("\u{fffd}")?;
            }
        }
        Ok(())
    }

    fn cut(&mut self, text: &str) -> Result<()> {
        let mut cutter = std::mem::take(&mut self.cutter);
        cutter.push(text, &mut |piece| self.queue(piece, None))?;
        self.cutter = cutter;
        Ok(())
    }

    fn queue(&mut self, piece: Piece, label: Option<Label>) -> Result<()> {
        let label_bytes = label.as_ref().map_or(0, Label::bytes);
        self.batch_bytes +=
            piece.len() + (size_of::<(Piece, Label)>() + label_bytes) / MEMORY_PER_BYTE;
        self.batch.push((piece, label));
        if self.batch_bytes >= self.threads * BATCH_BYTES_PER_THREAD {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn flush(&mut self) -> Result<()> {
        let (mut batch, tokenizer) = (std::mem::take(&mut self.batch), &self.tokenizer);
        self.batch_bytes = 0;
        let encode = |(): &mut (), (piece, _): &mut (Piece, _)| Ok(piece.encode(tokenizer));
        let outcomes = parallel(self.threads, &mut batch, || (), encode)?;
        let mut ids = Vec::new();
        for ((piece, label), outcome) in batch.into_iter().zip(outcomes) {
            ids.clear();
            if self.fault.is_none() {
                self.fault = outcome
                    .and_then(|()| self.splicer.push(&self.tokenizer, piece, &mut ids))
                    .err();
                self.pass(ids.iter().copied())?;
            }
            label.iter().try_for_each(|label| self.end_document(label))?;
        }
        Ok(())
    }

    fn pass(&mut self, ids: impl Iterator<Item = u32>) -> Result<()> {
        let (limit, mut bytes) = (self.tokenizer.id_limit(), Vec::new());
        let skipped = size_of::<u32>() - self.stored.bytes();
        for id in ids {
            if u64::from(id) >= limit && self.fault.is_none() {
                let fault =
                    format!("it holds the id {id}, but the tokenizer's ids end at {}", limit - 1);
                self.fault = Some(misfit(fault));
            }
            bytes.extend_from_slice(&id.to_be_bytes()[skipped..]);
        }
        self.sink.write(&bytes)
    }

    fn end_document(&mut self, label: &Label) -> Result<()> {
        let Some(fault) = self.fault.take() else { return self.sink.end(label) };
        let name = String::from_utf8_lossy(&label.name);
        Err(Error::new(fault.kind(), format!("document {name:?}: {fault}")))
    }
}

fn misfit(fault: String) -> Error {
    Error::new(ErrorKind::InvalidInput, fault).advise("give the tokenizer that made these ids")
}

impl Sink for Tokenizing<'_> {
    fn start(&mut self, coding: Coding) {
        let limit = self.tokenizer.id_limit();
        if (coding.kind, self.stored) == (SymbolKind::U16, SymbolKind::U32) {
            let fault = format!("its ids have 16 bits, but the tokenizer has {limit} tokens");
            self.fault = Some(misfit(fault));
        }
        self.given = coding.kind;
        self.sink.start(Coding { kind: self.stored, ignore_case: false });
    }

    fn write(&mut self, symbols: &[u8]) -> Result<()> {
        if self.given == SymbolKind::Byte {
            return self.write_text(symbols, false);
        }
        let id = |bytes: &[u8]| bytes.iter().fold(0, |id, &byte| id << 8 | u32::from(byte));
        self.pass(symbols.chunks(self.given.bytes()).map(id))
    }

    fn end(&mut self, label: &Label) -> Result<()> {
        if self.given != SymbolKind::Byte {
            return self.end_document(label);
        }
        self.write_text(&[], true)?;
        if self.replaced > 0 && self.first_replaced.is_none() {
            self.first_replaced = Some(String::from_utf8_lossy(&label.name).into_owned());
        }
        let last = self.cutter.finish();
        self.queue(last, Some(label.clone()))
    }
}
