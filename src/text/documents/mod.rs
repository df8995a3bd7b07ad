//! The document table: where each document lies, what it is called and where it came from.
//!
//! The section `documents` is one byte stream of four parts:
//!
//! | part | holds | bytes a document |
//! |---|---|---|
//! | labels | names, files and lines, front-coded in groups of 16 | what is new in the name, and 3 |
//! | groups | the offset of each group of labels | 0.5 |
//! | ends | the position of each document's separator | those of the largest |
//! | keys | a hash of each name above its document's number, sorted | 8 |
//!
//! A span takes one read and a label two. Finding a position or a name starts from an interpolated
//! guess, so it reads `2 log d` blocks if that is `d` blocks off.

mod kept;
mod label;
mod names;
mod writer;

use std::ops::Range;

use byteorder::{ByteOrder, LittleEndian};

use self::kept::Kept;
pub(crate) use self::kept::{KeptFields, MAX_KEPT};
pub(crate) use self::label::{Label, MAX_NAME};
pub(crate) use self::writer::DocumentsWriter;
use super::MAX_SYMBOLS;
use super::search::{gallop, interpolate};
use crate::ids::{Position, bits_for};
use crate::storage::{Folder, Section};
use crate::{Error, Result};

const SECTION: &str = "documents";

/// Labels in a group.
const GROUP: u64 = 16;

/// The header's parameters, from which the places of the parts follow.
#[derive(Clone, Copy, Default)]
struct Layout {
    count: u64,
    /// The length of the text without its padding.
    joined_len: u64,
    label_bytes: u64,
}

impl Layout {
    fn end_width(&self) -> u64 {
        bits_for(self.joined_len).div_ceil(8).into()
    }

    fn ends(&self) -> u64 {
        self.label_bytes + 8 * self.count.div_ceil(GROUP)
    }

    fn keys(&self) -> u64 {
        self.ends() + self.count * self.end_width()
    }

    /// The bits of a key that hold the document's number.
    fn number_mask(&self) -> u64 {
        u64::MAX >> (64 - bits_for(self.count))
    }
}

pub(crate) struct Documents {
    section: Section,
    layout: Layout,
    kept: Option<Kept>,
}

impl Documents {
    pub fn open(folder: &Folder) -> Result<Self> {
        let section = folder.open(SECTION)?;
        let room = section.blocks().saturating_mul(folder.payload() as u64);
        if let &[count, joined_len, label_bytes] = section.parameters() {
            let layout = Layout { count, joined_len, label_bytes };
            let plausible = count <= joined_len && joined_len <= MAX_SYMBOLS && label_bytes <= room;
            if plausible && layout.keys() + 8 * count <= room {
                return Ok(Self { section, layout, kept: Kept::open(folder, count)? });
            }
        }
        Err(section.corrupt("its header describes no possible table"))
    }

    pub fn count(&self) -> u64 {
        self.layout.count
    }

    /// The total length of the documents.
    pub fn symbols(&self) -> u64 {
        self.layout.joined_len - self.layout.count
    }

    /// Takes the mapped blocks out of resident memory.
    pub fn release(&self) {
        self.section.release();
        self.kept.iter().for_each(Kept::release);
    }

    fn number(&self, offset: u64, width: u64) -> Result<u64> {
        let bytes = &mut [0; 8][..width as usize];
        self.section.read(offset, bytes)?;
        Ok(LittleEndian::read_uint(bytes, bytes.len()))
    }

    /// The position of the separator that follows `document`.
    fn end(&self, document: u64) -> Result<u64> {
        if document + 1 == self.count() {
            return Ok(self.layout.joined_len - 1);
        }
        let width = self.layout.end_width();
        self.number(self.layout.ends() + document * width, width)
    }

    fn require(&self, document: u64) -> Result<()> {
        if document < self.count() {
            return Ok(());
        }
        Err(Error::argument(format!("there is no document {document} among {}", self.count())))
    }

    /// The positions of the document's symbols.
    pub fn span(&self, document: u64) -> Result<Range<u64>> {
        self.require(document)?;
        let start = if document == 0 { 0 } else { self.end(document - 1)? + 1 };
        let end = self.end(document)?;
        if start > end || end >= self.layout.joined_len {
            return Err(self.section.corrupt(format!("document {document} has no possible span")));
        }
        Ok(start..end)
    }

    /// The block that says where the document ends.
    pub fn span_block(&self, document: u64) -> (&Section, u64) {
        let offset = self.layout.ends() + document * self.layout.end_width();
        (&self.section, offset / self.section.payload() as u64)
    }

    pub fn label(&self, document: u64) -> Result<Label> {
        self.require(document)?;
        let (group, label_bytes) = (document / GROUP, self.layout.label_bytes);
        let offset = |group| self.number(label_bytes + 8 * group, 8);
        let is_last = group + 1 == self.count().div_ceil(GROUP);
        let (start, end) = (offset(group)?, if is_last { label_bytes } else { offset(group + 1)? });
        let damaged = || self.section.corrupt(format!("document {document} has no possible name"));
        if start > end || end > label_bytes || end - start > GROUP * label::MAX_ENCODED {
            return Err(damaged());
        }
        let mut bytes = vec![0; (end - start) as usize];
        self.section.read(start, &mut bytes)?;
        label::decode(&bytes, document % GROUP).ok_or_else(damaged)
    }

    /// [`Self::label`] with the fields that were kept, which that leaves out.
    pub fn full_label(&self, document: u64) -> Result<Label> {
        let label = self.label(document)?;
        let kept = self.kept.as_ref().map(|kept| kept.fields(document)).transpose()?;
        Ok(Label { kept: kept.unwrap_or_default(), ..label })
    }

    /// A reader that is quickest for positions in ascending order.
    pub fn cursor(&self) -> DocumentCursor<'_> {
        DocumentCursor { documents: self, current: None }
    }

    /// Checks that the spans follow each other, and that each name is found under its key.
    pub fn check(&self) -> Result<()> {
        let mut balance = 0_u64;
        let mut previous = None;
        for document in 0..self.count() {
            self.span(document)?;
            let key = self.key(document)?;
            if previous.replace(key) >= Some(key) {
                return Err(self.section.corrupt("the keys of the names are out of order"));
            }
            let hash = names::hash(&self.full_label(document)?.name);
            balance = balance.wrapping_add(hash & !self.layout.number_mask() | document);
            balance = balance.wrapping_sub(key);
        }
        match balance {
            0 => Ok(()),
            _ => Err(self.section.corrupt("the keys are not those of the names")),
        }
    }

    fn key(&self, rank: u64) -> Result<u64> {
        self.number(self.layout.keys() + 8 * rank, 8)
    }
}

/// Finds the documents of positions, and remembers the last.
pub(crate) struct DocumentCursor<'a> {
    documents: &'a Documents,
    current: Option<(u64, Range<u64>)>,
}

impl DocumentCursor<'_> {
    /// The document that holds `at`, or whose separator does, with its span. The padding has none.
    #[inline]
    pub fn containing(&mut self, at: Position) -> Result<Option<(u64, Range<u64>)>> {
        match &self.current {
            Some((_, span)) if (span.start..=span.end).contains(&at.0) => {}
            _ if at.0 >= self.documents.layout.joined_len => return Ok(None),
            _ => self.seek(at.0)?,
        }
        Ok(self.current.clone())
    }

    fn seek(&mut self, at: u64) -> Result<()> {
        let Layout { count, joined_len, .. } = self.documents.layout;
        let guess = match &self.current {
            Some((document, span)) if at > span.end => {
                document + 1 + interpolate(count, at - span.end, joined_len)
            }
            _ => interpolate(count, at, joined_len),
        };
        let document = gallop(count, guess, |document| Ok(self.documents.end(document)? < at))?;
        let span = self.documents.span(document)?;
        if !(span.start..=span.end).contains(&at) {
            return Err(self.documents.section.corrupt("the documents are out of order"));
        }
        self.current = Some((document, span));
        Ok(())
    }

    /// The document and offset of the `len` symbols from `at`, unless they hold a border.
    #[inline]
    pub fn place(&mut self, at: Position, len: u64) -> Result<Option<(u64, u64)>> {
        let inside = self.containing(at)?.filter(|(_, span)| len <= span.end - at.0);
        Ok(inside.map(|(document, span)| (document, at.0 - span.start)))
    }
}
