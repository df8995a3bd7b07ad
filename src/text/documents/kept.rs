//! The fields of each document's record that were kept, such as its URL.
//!
//! The section `kept` holds groups of 16 documents, and then the offset of each group's end in
//! eight bytes. A group is the length of its content and an LZ4 block of that. The content is, for
//! each document, its number of fields and the path and the JSON value of each, behind their lengths.
//! A group in which nothing is kept has no bytes, and a segment in which nothing is has no section.
//!
//! **Reads:** two for a document, or as many more as its group fills.

use byteorder::{ByteOrder, LittleEndian};

use crate::Result;
use crate::storage::{Folder, Scratch, Section, StreamWriter};
use crate::text::varint;

const SECTION: &str = "kept";
const GROUP: u64 = 16;

/// The most bytes of one document's kept paths and values.
pub(crate) const MAX_KEPT: usize = 64 << 10;
/// More than the content of any group.
const MAX_GROUP_BYTES: u64 = 4 * GROUP * MAX_KEPT as u64;

/// The path of each field, with its value as JSON.
pub(crate) type KeptFields = Vec<(String, String)>;

pub(super) struct Kept {
    section: Section,
    /// The length of all groups.
    bytes: u64,
}

impl Kept {
    pub fn open(folder: &Folder, documents: u64) -> Result<Option<Self>> {
        if !folder.has(SECTION) {
            return Ok(None);
        }
        let section = folder.open(SECTION)?;
        let blocks = |bytes: u64| {
            bytes.saturating_add(8 * documents.div_ceil(GROUP)).div_ceil(folder.payload() as u64)
        };
        match *section.parameters() {
            [count, bytes] if count == documents && blocks(bytes) == section.blocks() => {
                Ok(Some(Self { section, bytes }))
            }
            _ => Err(section.corrupt("it belongs to other documents")),
        }
    }

    pub fn release(&self) {
        self.section.release();
    }

    fn end_of(&self, group: u64) -> Result<u64> {
        let mut bytes = [0; 8];
        self.section.read(self.bytes + 8 * group, &mut bytes)?;
        Ok(LittleEndian::read_u64(&bytes))
    }

    pub fn fields(&self, document: u64) -> Result<KeptFields> {
        let damaged =
            || self.section.corrupt(format!("document {document} has no possible fields"));
        let group = document / GROUP;
        let (start, end) =
            (if group == 0 { 0 } else { self.end_of(group - 1)? }, self.end_of(group)?);
        if start > end || end > self.bytes || end - start > MAX_GROUP_BYTES {
            return Err(damaged());
        } else if start == end {
            return Ok(Vec::new());
        }
        let mut stored = vec![0; (end - start) as usize];
        self.section.read(start, &mut stored)?;
        decode(&stored, document % GROUP).ok_or_else(damaged)
    }
}

/// The fields of the document at `index` in a group, unless the bytes are damaged.
fn decode(mut stored: &[u8], index: u64) -> Option<KeptFields> {
    let len = varint::take(&mut stored).filter(|&len| len <= MAX_GROUP_BYTES)?;
    let content = lz4_flex::block::decompress(stored, len as usize).ok()?;
    let mut rest = &content[..];
    fn string<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
        let len = usize::try_from(varint::take(rest)?).ok()?;
        rest.split_off(..len)
    }
    for _ in 0..index {
        for _ in 0..varint::take(&mut rest)?.checked_mul(2)? {
            string(&mut rest)?;
        }
    }
    let count = varint::take(&mut rest)?;
    let mut text = || String::from_utf8(string(&mut rest)?.to_vec()).ok();
    (0..count).map(|_| Some((text()?, text()?))).collect()
}

/// It opens two scratch streams, once a document has something to keep.
pub(super) struct KeptWriter {
    scratch: Scratch,
    documents: u64,
    /// The content of the current group, and whether it has a field.
    content: Vec<u8>,
    has_fields: bool,
    /// The groups, and their ends.
    streams: Option<(StreamWriter, StreamWriter)>,
    bytes: u64,
}

impl KeptWriter {
    pub fn new(scratch: &Scratch) -> Self {
        let scratch = scratch.clone();
        Self {
            scratch,
            documents: 0,
            content: Vec::new(),
            has_fields: false,
            streams: None,
            bytes: 0,
        }
    }

    /// Adds the next document.
    pub fn push(&mut self, fields: &KeptFields) -> Result<()> {
        varint::put(&mut self.content, fields.len() as u64);
        for text in fields.iter().flat_map(|(path, value)| [path, value]) {
            varint::put(&mut self.content, text.len() as u64);
            self.content.extend_from_slice(text.as_bytes());
        }
        self.has_fields |= !fields.is_empty();
        self.documents += 1;
        if self.documents.is_multiple_of(GROUP) { self.end_group() } else { Ok(()) }
    }

    fn end_group(&mut self) -> Result<()> {
        if self.has_fields && self.streams.is_none() {
            let spool = self.scratch.spool(SECTION);
            let (_, ends) = self.streams.insert((spool.writer(), spool.writer()));
            (1..self.documents.div_ceil(GROUP))
                .try_for_each(|_| ends.write(&0_u64.to_le_bytes()))?;
        }
        if let Some((groups, ends)) = &mut self.streams {
            if std::mem::take(&mut self.has_fields) {
                let mut stored = Vec::new();
                varint::put(&mut stored, self.content.len() as u64);
                stored.extend(lz4_flex::block::compress(&self.content));
                groups.write(&stored)?;
                self.bytes += stored.len() as u64;
            }
            ends.write(&self.bytes.to_le_bytes())?;
        }
        self.content.clear();
        Ok(())
    }

    pub fn finish(mut self, folder: &Folder, buffer_bytes: usize) -> Result<()> {
        if !self.documents.is_multiple_of(GROUP) {
            self.end_group()?;
        }
        let Some((groups, ends)) = self.streams else { return Ok(()) };
        let section = folder.create(SECTION)?;
        let mut out = section.appender(0, buffer_bytes);
        for stream in [groups, ends] {
            stream.finish()?.drain().for_each_piece(|piece| out.write(piece))?;
        }
        out.finish()?;
        section.finish(&[self.documents, self.bytes])
    }
}
