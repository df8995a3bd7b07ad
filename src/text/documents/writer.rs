//! Writing the document table, from streams and one sort.

use byteorder::{ByteOrder, LittleEndian};

use super::kept::KeptWriter;
use super::label::{self, Label};
use super::{GROUP, Layout, SECTION, names};
use crate::Result;
use crate::sort::Sorter;
use crate::storage::{Folder, Scratch, Stream, StreamWriter};

/// It holds two scratch streams open, or four if fields are kept.
pub(crate) struct DocumentsWriter {
    scratch: Scratch,
    layout: Layout,
    labels: StreamWriter,
    /// For each document its end and its name's hash; before each group, that group's offset.
    numbers: StreamWriter,
    previous: Label,
    encoded: Vec<u8>,
    kept: KeptWriter,
}

impl DocumentsWriter {
    pub fn new(scratch: &Scratch) -> Self {
        let spool = scratch.spool(SECTION);
        Self {
            scratch: scratch.clone(),
            layout: Layout::default(),
            labels: spool.writer(),
            numbers: spool.writer(),
            previous: Label::default(),
            encoded: Vec::new(),
            kept: KeptWriter::new(scratch),
        }
    }

    pub fn count(&self) -> u64 {
        self.layout.count
    }

    /// Adds the next document, whose separator is at `end`.
    pub fn push(&mut self, label: &Label, end: u64) -> Result<()> {
        if self.layout.count.is_multiple_of(GROUP) {
            self.numbers.push(&self.layout.label_bytes)?;
            self.previous.name.clear();
            self.previous.file.clear();
            self.previous.line = 0;
        }
        self.kept.push(&label.kept)?;
        self.encoded.clear();
        label::encode(label, &mut self.previous, &mut self.encoded);
        self.labels.write(&self.encoded)?;
        self.numbers.push(&[end, names::hash(&label.name)])?;
        self.layout.count += 1;
        self.layout.joined_len = end + 1;
        self.layout.label_bytes += self.encoded.len() as u64;
        Ok(())
    }

    /// Writes the section within `memory` bytes, and returns the documents' ends as `u64`.
    pub fn finish(self, folder: &Folder, memory: usize, threads: usize) -> Result<Stream> {
        let Self { scratch, layout, labels, numbers, kept, .. } = self;
        let buffer = (memory / 16).min(1 << 20);
        kept.finish(folder, buffer)?;
        let (labels, mut numbers) = (labels.finish()?, numbers.finish()?.drain());
        let section = folder.create(SECTION)?;
        let mut out = section.appender(0, buffer);
        labels.drain().for_each_piece(|piece| out.write(piece))?;

        let memory = memory.saturating_sub(buffer + 2 * scratch.stream_cost());
        let mut keys = Sorter::<u64, 1>::new(&scratch, SECTION, memory, threads, 1);
        let mut ends = scratch.spool(SECTION).writer();
        let mut record = [0_u64; 2];
        for document in 0..layout.count {
            if document.is_multiple_of(GROUP) {
                numbers.read_exact(bytemuck::bytes_of_mut(&mut record[0]))?;
                out.write(&record[0].to_le_bytes())?;
            }
            numbers.read_exact(bytemuck::bytes_of_mut(&mut record))?;
            ends.push(&record[0])?;
            keys.push([record[1] & !layout.number_mask() | document])?;
        }
        drop(numbers);

        let (ends, width) = (ends.finish()?, layout.end_width() as usize);
        let (mut reader, mut bytes) = (ends.read(), [0; 8]);
        while let Some(end) = reader.next::<u64>()? {
            LittleEndian::write_uint(&mut bytes, end, width);
            out.write(&bytes[..width])?;
        }
        drop(reader);
        let mut keys = keys.finish()?;
        while let Some([key]) = keys.next()? {
            out.write(&key.to_le_bytes())?;
        }
        out.finish()?;
        section.finish(&[layout.count, layout.joined_len, layout.label_bytes])?;
        Ok(ends)
    }
}
