//! The first phase: documents in; the text, with its case, lines and documents, out.
//!
//! The alphabet is known only once all is read. So the text is first written as a draft, in which
//! each symbol stands for itself and the largest value is the separator. If that turns out to be
//! the final coding, as it does for most texts of bytes, the phase has moved 2n bytes. Otherwise
//! one more scan repacks the draft. Last, the text is [compressed](compress), if that is wanted.

mod compress;
mod draft;
mod relay;
mod repack;
#[cfg(test)]
mod tests;
mod tokenize;

use self::draft::{Census, Draft};
use super::Workspace;
use crate::Result;
use crate::cover::Cover;
use crate::input::{Input, InputOptions, Resources};
use crate::storage::{Folder, release_free_memory};
use crate::text::{LineCountsWriter, Shape, SymbolKind, Text};

/// Buffers of this size stay in the processor's cache from one copy to the next.
const MAX_CHUNK: usize = 256 << 10;

/// The progress at which reading ends, and repacking.
const READING: f64 = 0.5;
const REPACKING: f64 = 0.55;

/// The scratch streams that are open while fields are kept.
const KEPT_STREAMS: usize = 2;

pub(crate) struct Ingested {
    pub cover: Cover,
    pub warnings: Vec<String>,
}

/// Reads `input`. `choose_cover` is told the text's length and the width of its codes.
pub(crate) fn run(
    workspace: &Workspace,
    folder: &Folder,
    choose_cover: &dyn Fn(u64, u32) -> Cover,
    mut input: Input,
    options: &InputOptions,
) -> Result<Ingested> {
    let Workspace { scratch, memory, threads, .. } = workspace;
    let chunk = (memory / 32).clamp(64, MAX_CHUNK) / 4 * 4;
    let held_here = (relay::CHUNKS + 1) * chunk
        + (5 + KEPT_STREAMS * usize::from(!options.keep.is_empty())) * scratch.stream_cost();
    let reading = workspace.step(0.0, READING);
    let advance = &|done, total| reading.advance(done, total);
    let resources = Resources { scratch, memory: memory.saturating_sub(held_here), advance };

    let applied = input.take_tokenizer();
    let copied = input.stored_tokenizer()?;
    applied.iter().chain(&copied).try_for_each(|tokenizer| tokenizer.store(folder))?;
    drop(copied);

    let section = folder.create(Text::SECTION)?;
    let (mut out, mut census) = (section.appender(0, chunk), Census::new());
    let mut lines = LineCountsWriter::new(&scratch.spool("lines"));
    let store = |chunk: &[u8], kind| {
        if kind == SymbolKind::Byte {
            census.add(chunk);
            lines.add(chunk)?;
        }
        out.write(chunk)
    };
    let (drafted, warnings) = relay::run(store, *threads, |send| {
        let mut draft = Draft::new(folder, scratch, chunk, send);
        let warnings = match applied {
            Some(tokenizer) => {
                tokenize::feed(input, options, (tokenizer, *threads), resources, &mut draft)?
            }
            None => input.feed(options, &resources, &mut draft)?,
        };
        Ok((draft.finish()?, warnings))
    })?;
    // The decoders' windows came from the allocator.
    release_free_memory();
    let (alphabet, joined_len) = (drafted.alphabet(&census, options.separator_token), drafted.len);
    let has_case = drafted.case.finish(folder, chunk)?;
    let ends = drafted.documents.finish(folder, memory / 4 * 3, *threads)?;
    let cover = choose_cover(joined_len, alphabet.width());
    let len = Shape::padded_len(&cover, joined_len);

    let kind = alphabet.kind();
    let section =
        if alphabet.width() == 8 * kind.bytes() as u32 && alphabet.separator() == kind.max() {
            out.write(&vec![0xFF; (len - joined_len) as usize * kind.bytes()])?;
            out.finish()?;
            section
        } else {
            out.finish()?;
            let source = repack::Source { draft: section.into_draft()?, len: joined_len, ends };
            let section = folder.create(Text::SECTION)?;
            source.repack(&workspace.step(READING, REPACKING), &alphabet, len, &section)?;
            section
        };
    section.finish(&Text::parameters(len, &alphabet, has_case))?;
    if folder.compresses() {
        compress::compress(&workspace.step(REPACKING, 1.0), folder)?;
    }
    salt_by_text(folder);
    lines.finish(folder, chunk)?;
    folder.set_salt(0);
    Ok(Ingested { cover, warnings })
}

/// Has the sections that follow fail their checksums beside any other text.
fn salt_by_text(folder: &Folder) {
    folder.set_salt(folder.contents().get(Text::SECTION).map_or(0, |text| text.digest as u32));
}
