//! Decompressing a file: one stream after another, and layer within layer.

use std::io::{self, BufRead, ErrorKind, Read};

use super::allowance::Allowance;
use super::compression::{Compression, HEADER, is_stump};
use super::copy::{FileRange, TemporaryCopy};
use super::decoders::{self, Decoder, Packed};
use super::reader::Reader;
use crate::input::concern::Concern;
use crate::input::fault::invalid;

/// The most layers of compression. It stops a file that unpacks to itself.
const MAX_LAYERS: usize = 4;

/// The bytes that are decoded on trial, where a signature may be an accident.
const TRIAL: usize = 16 << 10;

/// A trial has succeeded once it has given this many bytes.
const TRIAL_OUTPUT: u64 = 1 << 20;

/// A gzip stream whose last word is this close to the length decoded still has its trailer.
const TRAILER_SLACK: u32 = 16 << 20;

/// What is known of a file's compression before its content is looked at.
#[derive(Clone, Copy, Default)]
pub(in crate::input) struct Clues {
    /// What the name announces, if that has no signature to go by and the file is no plain text.
    pub unsigned: Option<Compression>,
    /// Whether the content may be token ids, which can start like any signature.
    pub may_be_tokens: bool,
}

/// The content of `reader`, and whether it was compressed. The windows come out of `allowance`.
pub(in crate::input) fn decompress(
    mut reader: Reader,
    mut clues: Clues,
    allowance: &mut Allowance,
) -> io::Result<(Reader, bool)> {
    for layer in 0..=MAX_LAYERS {
        let signed = Compression::of(reader.peek(HEADER));
        let must_prove = std::mem::take(&mut clues.may_be_tokens);
        let signed = signed.filter(|&it| !must_prove || decodes(it, reader.peek(TRIAL), allowance));
        let Some(compression) = signed.or(clues.unsigned.take()) else {
            return Ok((reader, layer > 0));
        };
        reader = Unpacker::new(compression, reader, None, allowance)?.into_reader(allowance.buffer);
    }
    Err(invalid(format!("it is compressed more than {MAX_LAYERS} times over")))
}

/// Whether `head` is a sound stream, or the start of one that is longer than the trial.
fn decodes(compression: Compression, head: &[u8], allowance: &Allowance) -> bool {
    let Ok(decoder) = decoders::open(compression, Reader::of(head), allowance.memory) else {
        return true;
    };
    let mut decoder = decoder.take(TRIAL_OUTPUT);
    match io::copy(&mut decoder, &mut io::sink()) {
        Ok(_) => true,
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
            if head.len() < TRIAL && decoder.limit() < TRIAL_OUTPUT {
                allowance.tally.note(Concern::CutStreamAsTokens);
            }
            head.len() == TRIAL
        }
        Err(error) => decoders::lacks_memory(&error),
    }
}

/// The content of a run of compressed streams, with errors that name their cause.
pub(in crate::input) struct Unpacker {
    compression: Compression,
    /// None after the last stream, or a failure.
    decoder: Option<Box<dyn Decoder>>,
    /// The source, between two streams.
    source: Option<Reader>,
    /// The bytes that the current stream has given.
    len: u64,
    /// The CRC-32 and the length that a zip's directory gives, and the CRC so far.
    expected: Option<(u32, u64)>,
    crc: crc32fast::Hasher,
    /// Its memory is that for a window.
    allowance: Allowance,
}

impl Unpacker {
    /// It leaves in `allowance` what the layers within may use.
    pub fn new(
        compression: Compression,
        mut source: Reader,
        expected: Option<(u32, u64)>,
        allowance: &mut Allowance,
    ) -> io::Result<Self> {
        // Later streams may have larger windows than the first, and xz tells none in advance.
        let first = compression.window(source.peek(HEADER)).min(allowance.memory as u64) as usize;
        let memory = first.max(allowance.memory / 4 * 3);
        let decoder = Some(decoders::open(compression, source, memory)?);
        if !compression.is_light() {
            allowance.memory -= memory;
        }
        let (crc, allowance) =
            (crc32fast::Hasher::new(), Allowance { memory, ..allowance.clone() });
        Ok(Self { compression, decoder, source: None, len: 0, expected, crc, allowance })
    }

    pub fn into_reader(self, buffer: usize) -> Reader {
        match self.allowance.checks_first {
            true => Reader::new(CheckedFirst { unpacker: self, checked: None, cut: None }, buffer),
            false => Reader::new(self, buffer),
        }
    }

    /// Reads from the current stream alone. At its end, which is told by 0, its checksum has held.
    fn read_stream(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Some(mut decoder) = self.decoder.take() else { return Ok(0) };
        let len = match decoder.read(out) {
            Ok(len) => len,
            Err(error) => return Err(self.explain(error, &decoder.into_source())),
        };
        self.len += len as u64;
        self.allowance.tally.count_unpacked(len)?;
        if let Some((crc, size)) = self.expected {
            self.crc.update(&out[..len]);
            if self.len > size || len == 0 && (self.crc.clone().finalize(), self.len) != (crc, size)
            {
                return Err(invalid("the zip data is damaged (it does not match its checksum)"));
            }
        }
        match len {
            0 if self.expected.is_some() => {}
            0 => self.source = Some(decoder.into_source().reader),
            _ => self.decoder = Some(decoder),
        }
        Ok(len)
    }

    /// Moves on to the next stream, and says if there is one. Zeros are padding.
    fn next_stream(&mut self) -> io::Result<bool> {
        let Some(mut source) = self.source.take() else { return Ok(false) };
        while let bytes @ [0, ..] = source.fill_buf()? {
            let len = bytes.iter().take_while(|&&byte| byte == 0).count();
            source.consume(len);
        }
        let (head, name) = (source.peek(HEADER), self.compression.name());
        match Compression::of(head) {
            Some(compression) => {
                self.decoder = Some(decoders::open(compression, source, self.allowance.memory)?);
                (self.compression, self.len) = (compression, 0);
                return Ok(true);
            }
            None if head.is_empty() => {}
            None if is_stump(head) => return Err(self.cut_off()),
            // Their own tools go on too.
            None if matches!(self.compression, Compression::Gzip | Compression::Bzip2) => {
                self.allowance.tally.note(Concern::TrailingBytes);
            }
            None => return Err(invalid(format!("the {name} data is followed by other bytes"))),
        }
        Ok(false)
    }

    fn cut_off(&self) -> io::Error {
        let name = self.compression.name();
        io::Error::new(ErrorKind::UnexpectedEof, format!("the {name} data is cut off"))
    }

    /// Only a stream that merely ends early gives [`ErrorKind::UnexpectedEof`].
    fn explain(&self, error: io::Error, source: &Packed) -> io::Error {
        let name = self.compression.name();
        // A changed byte can also make a decoder run past the end. A zip member has all its bytes,
        // and a gzip stream that has them ends with its length.
        let distance = source.last_word.wrapping_sub(self.len as u32).cast_signed().unsigned_abs();
        let is_whole = self.expected.is_some()
            || self.compression == Compression::Gzip && self.len > 0 && distance < TRAILER_SLACK;
        match source.reader.check_source() {
            Err(below) => below,
            Ok(()) if decoders::lacks_memory(&error) => {
                decoders::too_large(self.compression, None, self.allowance.memory)
            }
            Ok(()) if error.kind() != ErrorKind::UnexpectedEof => {
                invalid(format!("the {name} data is damaged ({error})"))
            }
            Ok(()) if is_whole => invalid(format!("the {name} data is damaged or cut off")),
            Ok(()) => self.cut_off(),
        }
    }
}

impl Read for Unpacker {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.read_stream(out)?;
            if len > 0 || !self.next_stream()? {
                return Ok(len);
            }
        }
    }
}

/// Decodes each stream to its end before it passes on any of it. A damaged stream gives nothing.
/// One that is only cut off gives what it has.
struct CheckedFirst {
    unpacker: Unpacker,
    checked: Option<FileRange>,
    /// The error that follows the bytes in `checked`.
    cut: Option<io::Error>,
}

impl Read for CheckedFirst {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(checked) = &mut self.checked {
                let len = checked.read(out)?;
                if len > 0 {
                    return Ok(len);
                }
                self.cut.take().map_or(Ok(()), Err)?;
                if !self.unpacker.next_stream()? {
                    return Ok(0);
                }
            }
            let mut copy = TemporaryCopy::new(&self.unpacker.allowance);
            self.cut = loop {
                match self.unpacker.read_stream(out) {
                    Ok(0) => break None,
                    Ok(len) => copy.write(&out[..len])?,
                    Err(error) if error.kind() == ErrorKind::UnexpectedEof => break Some(error),
                    Err(error) => return Err(error),
                }
            };
            self.checked = Some(copy.finish().whole());
        }
    }
}
