//! The messages of Arrow's IPC format, each checked against the memory before it is decoded.
//!
//! A stream is a schema and then dictionaries and batches of rows. Each message is a marker, the
//! length of its metadata, the metadata, and a body. A file is the same with a footer that lists
//! where the messages are.

use std::collections::HashMap;
use std::io::{self, Read};
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::{Buffer, MutableBuffer};
use arrow_ipc::convert::try_fb_to_schema;
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_schema::SchemaRef;
use byteorder::{ByteOrder, LittleEndian, ReadBytesExt};

use super::columns::damaged;
use crate::input::concern::Concern;
use crate::input::fault::{invalid, shortage};
use crate::input::stream::{Allowance, Reader, SeekableFile};
use crate::size::Size;

pub(super) const FORMAT: &str = "Arrow";

const FILE_MAGIC: &[u8] = b"ARROW1";

/// What comes before a message's length, except in streams from before Arrow 0.15.
const CONTINUATION: u32 = u32::MAX;

/// The longest metadata or footer.
const MAX_METADATA: u64 = 64 << 20;

/// No column's buffer is this long, so a message that says so is damaged.
const MAX_BUFFER: u64 = 1 << 40;

pub(super) struct Messages {
    pub schema: SchemaRef,
    /// For a file, the offsets of the messages still to come.
    listed: Option<(SeekableFile, std::vec::IntoIter<u64>)>,
    dictionaries: HashMap<i64, ArrayRef>,
    /// The bytes that each dictionary holds.
    dictionary_bytes: HashMap<i64, u64>,
    allowance: Allowance,
}

fn broken(cause: impl std::fmt::Display) -> io::Error {
    damaged(FORMAT, cause.to_string().lines().next().unwrap_or_default())
}

fn cut_off(error: io::Error) -> io::Error {
    match (error.kind(), error.get_ref()) {
        (io::ErrorKind::UnexpectedEof, None) => invalid("the Arrow data is cut off"),
        _ => error,
    }
}

fn read_up_to(source: &mut dyn Read, len: u64) -> io::Result<Vec<u8>> {
    if len > MAX_METADATA {
        return Err(broken(format!("it has {len} bytes of metadata")));
    }
    let mut bytes = Vec::new();
    match source.take(len).read_to_end(&mut bytes)? as u64 == len {
        true => Ok(bytes),
        false => Err(cut_off(io::ErrorKind::UnexpectedEof.into())),
    }
}

/// A message's metadata. At the end of a stream that is empty.
fn read_metadata(source: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut word = || source.read_u32::<LittleEndian>().map_err(cut_off);
    let len = word().and_then(|first| if first == CONTINUATION { word() } else { Ok(first) })?;
    read_up_to(source, len.into())
}

fn schema_of(schema: Option<arrow_ipc::Schema>) -> io::Result<SchemaRef> {
    let schema = schema.ok_or_else(|| broken("it has no schema"))?;
    if !schema.endianness().equals_to_target_endianness() {
        return Err(invalid("it was written on a machine of the other byte order"));
    }
    try_fb_to_schema(schema).map(Arc::new).map_err(broken)
}

impl Messages {
    pub fn is_file(reader: &mut Reader) -> bool {
        reader.peek(FILE_MAGIC.len()) == FILE_MAGIC
    }

    pub fn of_stream(reader: &mut Reader, allowance: &Allowance) -> io::Result<Self> {
        let metadata = read_metadata(reader)?;
        let message = arrow_ipc::root_as_message(&metadata).map_err(broken)?;
        Ok(Self::new(schema_of(message.header_as_schema())?, None, allowance))
    }

    pub fn of_file(file: SeekableFile, allowance: &Allowance) -> io::Result<Self> {
        let trailer_len = (size_of::<u32>() + FILE_MAGIC.len()) as u64;
        let end = file.len.saturating_sub(trailer_len);
        let trailer = read_up_to(&mut file.range(end, trailer_len), trailer_len)?;
        if !trailer.ends_with(FILE_MAGIC) {
            return Err(invalid("it has no Arrow footer: it is cut off"));
        }
        let len = LittleEndian::read_u32(&trailer).into();
        let footer = read_up_to(&mut file.range(end.saturating_sub(len), len), len)?;
        let footer = arrow_ipc::root_as_footer(&footer).map_err(broken)?;
        let blocks = footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten();
        let offsets: Vec<_> = blocks.map(|block| block.offset() as u64).collect();
        Ok(Self::new(schema_of(footer.schema())?, Some((file, offsets.into_iter())), allowance))
    }

    fn new(
        schema: SchemaRef,
        listed: Option<(SeekableFile, std::vec::IntoIter<u64>)>,
        allowance: &Allowance,
    ) -> Self {
        let (dictionaries, dictionary_bytes) = Default::default();
        Self { schema, listed, dictionaries, dictionary_bytes, allowance: allowance.clone() }
    }

    /// The next batch, with the columns whose numbers are in `wanted`. A stream comes from `reader`.
    pub fn next_batch(
        &mut self,
        reader: &mut Reader,
        wanted: &[usize],
    ) -> io::Result<Option<RecordBatch>> {
        loop {
            let mut range;
            let source: &mut dyn Read = match &mut self.listed {
                Some((file, offsets)) => {
                    let Some(offset) = offsets.next() else { return Ok(None) };
                    range = file.range(offset, u64::MAX);
                    &mut range
                }
                None if reader.peek_byte()?.is_none() => {
                    self.allowance.tally.note(Concern::NoEndMark);
                    return Ok(None);
                }
                None => reader,
            };
            let metadata = read_metadata(source)?;
            if metadata.is_empty() && self.listed.is_none() {
                return match reader.peek_byte()? {
                    None => Ok(None),
                    Some(_) => Err(invalid("more bytes follow the end of the Arrow stream")),
                };
            }
            let message = arrow_ipc::root_as_message(&metadata).map_err(broken)?;
            let dictionary = message.header_as_dictionary_batch();
            let batch = message.header_as_record_batch().or_else(|| dictionary?.data());
            let batch = batch.ok_or_else(|| broken("a message is no batch"))?;
            let (body, bytes) = self.read_body(source, message.bodyLength() as u64, batch)?;
            let (schema, version) = (Arc::clone(&self.schema), message.version());
            let Some(dictionary) = dictionary else {
                let rows = read_record_batch(
                    &body,
                    batch,
                    schema,
                    &self.dictionaries,
                    Some(wanted),
                    &version,
                );
                return rows.map(Some).map_err(broken);
            };
            let held = self.dictionary_bytes.entry(dictionary.id()).or_default();
            *held = bytes + if dictionary.isDelta() { *held } else { 0 };
            read_dictionary(&body, dictionary, &schema, &mut self.dictionaries, &version)
                .map_err(broken)?;
        }
    }

    /// The body of `batch`, and the memory that it takes once it is decoded.
    fn read_body(
        &self,
        source: &mut dyn Read,
        len: u64,
        batch: arrow_ipc::RecordBatch,
    ) -> io::Result<(Buffer, u64)> {
        self.require(len)?;
        let mut body = MutableBuffer::from_len_zeroed(len as usize);
        source.read_exact(&mut body).map_err(cut_off)?;
        let mut bytes = len;
        for buffer in batch.buffers().into_iter().flatten() {
            let rest = body.get(buffer.offset() as usize..);
            let content = rest.and_then(|rest| rest.get(..buffer.length() as usize));
            let content = content.ok_or_else(|| broken("a buffer lies outside its message"))?;
            // A compressed buffer starts with its length, or with -1 if it is kept as it is.
            if let (Some(_), Some(&start)) = (batch.compression(), content.first_chunk()) {
                bytes = bytes.saturating_add(i64::from_le_bytes(start).max(0) as u64);
            }
        }
        self.require(bytes).map(|()| (body.into(), bytes))
    }

    fn require(&self, bytes: u64) -> io::Result<()> {
        let needed = self.dictionary_bytes.values().fold(bytes, |sum, &it| sum.saturating_add(it));
        let (needed, left) = (Size(needed), Size(self.allowance.memory as u64));
        if bytes > MAX_BUFFER {
            return Err(broken(format!("a batch claims to have {bytes} bytes")));
        } else if needed.0 > left.0 {
            return Err(shortage(format!(
                "a batch of rows needs {needed}, which is more than the {left} that the budget \
                 leaves for it; raise --memory, or write the file with smaller batches"
            )));
        }
        Ok(())
    }
}
