//! Texts for the unit tests of the structures, made in memory.

use super::{Alphabet, Documents, DocumentsWriter, Label, Packer, Shape, SymbolKind, Text};
use crate::cover::Cover;
use crate::storage::{Folder, Scratch, ScratchPlan};

impl Text {
    /// Stores `documents` of bytes, named `0`, `1` and so on.
    pub fn write_for_tests(
        folder: &Folder,
        cover: &Cover,
        documents: &[impl AsRef<[u8]>],
    ) -> (Text, Documents) {
        let mut counts = [0; 256];
        let mut count = |&byte: &u8| {
            counts[usize::from(byte)] += 1;
            u32::from(byte)
        };
        let documents: Vec<Vec<u32>> =
            documents.iter().map(|bytes| bytes.as_ref().iter().map(&mut count).collect()).collect();
        let alphabet = Alphabet::of_bytes(&counts, documents.len() as u64, false);
        write(folder, cover, &alphabet, &documents)
    }

    /// The same for documents of token ids.
    pub fn write_tokens_for_tests(
        folder: &Folder,
        cover: &Cover,
        documents: &[Vec<u32>],
    ) -> (Text, Documents) {
        let limit = documents.iter().flatten().max().map_or(0, |&max| u64::from(max) + 1);
        let alphabet = Alphabet::of_tokens(SymbolKind::U32, limit, documents.len() as u64, None);
        write(folder, cover, &alphabet, documents)
    }

    /// Every code, with the separators and the padding.
    pub fn all_codes(&self) -> Vec<u32> {
        let mut codes = Vec::new();
        self.codes(0..self.shape().len, &mut codes).unwrap();
        codes
    }
}

fn write(
    folder: &Folder,
    cover: &Cover,
    alphabet: &Alphabet,
    documents: &[Vec<u32>],
) -> (Text, Documents) {
    let plan = ScratchPlan { page_size: 4096, resident_bytes: 1 << 20, spare_bytes: 0 };
    let scratch = Scratch::new(Folder::in_memory(512).device(), "", plan);
    let (mut table, mut codes) = (DocumentsWriter::new(&scratch), Vec::new());
    for (number, document) in documents.iter().enumerate() {
        codes.extend(document.iter().map(|&symbol| alphabet.code(symbol).unwrap()));
        let label = Label { name: number.to_string().into(), ..Label::default() };
        table.push(&label, codes.len() as u64).unwrap();
        codes.push(alphabet.separator());
    }
    table.finish(folder, 1 << 20, 1).unwrap();
    let len = Shape::padded_len(cover, codes.len() as u64);
    codes.resize(len as usize, alphabet.separator());
    let mut packer = Packer::default();
    codes.iter().for_each(|&code| packer.push(code, alphabet.width()));
    let section = folder.create(Text::SECTION).unwrap();
    let mut out = section.appender(0, 1 << 14);
    out.write(&packer.finish()).unwrap();
    out.finish().unwrap();
    section.finish(&Text::parameters(len, alphabet, false)).unwrap();
    (Text::open(folder).unwrap(), Documents::open(folder).unwrap())
}
