//! Web archives (ISO 28500): records of header lines, a blank line, and a block of a stated length.
//!
//! The pages are the `conversion` records of WET, `resource` records, and the bodies of `response`
//! records. Each is named by its address. All other records only describe the crawl.

use std::io::{self, Read};
use std::path::Path;

use super::fields::Sightings;
use super::http::{copy_body, header_value};
use super::record::{Out, Parser};
use crate::input::concern::Concern;
use crate::input::fault::{Fault, Parsed, ReadPosition};
use crate::input::notes::Notes;
use crate::input::stream::{Allowance, Reader};
use crate::text::{Label, MAX_NAME};

pub(in crate::input) struct Warc {
    allowance: Allowance,
    /// The records begun, and how many of those were no page.
    records: u64,
    others: u64,
    cut_pages: Sightings,
    line: Vec<u8>,
}

#[derive(Default)]
struct Header {
    len: Option<u64>,
    is_page: bool,
    is_response: bool,
}

impl Warc {
    pub fn new(allowance: &Allowance) -> Self {
        let (cut_pages, line) = Default::default();
        Self { allowance: allowance.clone(), records: 0, others: 0, cut_pages, line }
    }

    fn read_header(&mut self, reader: &mut Reader, name: &mut Vec<u8>) -> Parsed<Header> {
        if !reader.accept(b"WARC/") {
            reader.check_source()?;
            let cause = "it does not start with WARC/; the length of the one before may be wrong";
            return Err(Fault::file(cause));
        }
        reader.skip_line()?;
        let mut header = Header::default();
        name.clear();
        loop {
            if reader.peek_byte()?.is_none() {
                return Err(Fault::file("it is cut off in its header"));
            }
            reader.read_line_start(MAX_NAME, &mut self.line)?;
            if self.line.is_empty() {
                return Ok(header);
            } else if let Some(len) = header_value(&self.line, "Content-Length") {
                header.len = str::from_utf8(len).ok().and_then(|len| len.parse().ok());
            } else if let Some(kind) = header_value(&self.line, "WARC-Type") {
                header.is_response = kind == b"response";
                header.is_page = header.is_response || matches!(kind, b"conversion" | b"resource");
            } else if let Some(address) = header_value(&self.line, "WARC-Target-URI") {
                // The grammar of version 1.0 puts it in angle brackets, and wget follows that.
                let bare = address.strip_prefix(b"<").and_then(|rest| rest.strip_suffix(b">"));
                bare.unwrap_or(address).clone_into(name);
            }
        }
    }
}

impl Parser for Warc {
    fn read(&mut self, reader: &mut Reader, label: &mut Label, out: Out) -> Parsed<bool> {
        while reader.skip_blanks()?.is_some() {
            self.records += 1;
            label.line = self.records;
            let Header { len, is_page, is_response } = self.read_header(reader, &mut label.name)?;
            let len = len.ok_or_else(|| Fault::file("it has no Content-Length"))?;
            let is_http = is_response && len >= 5 && reader.peek(5) == b"HTTP/";
            let mut block = reader.by_ref().take(len);
            let copied = is_page.then(|| copy_body(&mut block, is_http, &self.allowance, out));
            if let Some(Err(Fault::Sink(error))) = copied {
                return Err(Fault::Sink(error));
            }
            io::copy(&mut block, &mut io::sink())?;
            if block.limit() > 0 {
                let read = len - block.limit();
                return Err(Fault::file(format!("it is cut off after {read} of its {len} bytes")));
            }
            self.allowance.tally.count_unpacked(0)?;
            match copied {
                None => self.others += 1,
                Some(Err(Fault::File(cause))) if cause.kind() == io::ErrorKind::UnexpectedEof => {
                    self.cut_pages.add(1, self.records);
                    return Ok(true);
                }
                Some(Err(Fault::File(cause))) if cause.kind() != io::ErrorKind::OutOfMemory => {
                    let cause = format!("the page cannot be decoded: {cause}");
                    return Err(Fault::Record { line: self.records, cause });
                }
                Some(outcome) => return outcome.map(|()| true),
            }
        }
        Ok(false)
    }

    /// A bad page has been read to the end of its block.
    fn skip_record(&mut self, _: &mut Reader) -> Parsed<()> {
        Ok(())
    }

    fn position(&self, _: &Reader) -> Option<ReadPosition> {
        Some(ReadPosition { unit: "record", number: self.records.max(1) })
    }

    fn report(&self, notes: &mut Notes, path: &Path) {
        notes.leave_out("WARC metadata record", self.others);
        self.cut_pages.report(notes, Concern::CutPage, path, "record");
    }
}
