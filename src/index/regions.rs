//! Regions of documents, as a BED file lists them, and their text on either strand.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::strands::{no_strands, reverse_complement};
use super::{Index, Strand};
use crate::input::{Format, InputOptions, Patterns};
use crate::text::{SymbolKind, Symbols};
use crate::{Error, ErrorKind, Result};

/// The place of the strand among the columns of BED, from zero.
const STRAND_COLUMN: usize = 5;

/// One line of a BED file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Region {
    /// The name of the document.
    pub name: Vec<u8>,
    /// Offsets within the document.
    pub span: Range<u64>,
    /// Reverse if the sixth column is `-` and the index holds nucleotides.
    pub strand: Strand,
    /// The line of the file, from one.
    pub line: u64,
}

/// The regions of [`Index::read_regions`]. Only the current one is in memory.
#[derive(Debug)]
pub struct Regions {
    path: PathBuf,
    lines: Patterns,
    has_strands: bool,
}

impl Index {
    /// The regions of a BED file, compressed or not, or of standard input for `-`. Comments and
    /// the lines `track` and `browser` are passed over.
    ///
    /// ```
    /// # use coverdex::{Builder, Index, Input};
    /// # let folder = tempfile::tempdir()?;
    /// # let (path, bed) = (folder.path().join("index"), folder.path().join("sites.bed"));
    /// Builder::new().build(Input::named([Ok(("chr1", "GATTACA"))]), &path)?;
    /// let index = Index::open(&path)?;
    /// std::fs::write(&bed, "chr1\t0\t4\tsite\t0\t-\n")?;
    /// let region = index.read_regions(&bed)?.next().unwrap()?;
    /// let document = index.find_document(&region.name)?;
    /// assert_eq!(index.extract_strand(document, region.span, region.strand)?, "AATC".into());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn read_regions(&self, path: impl AsRef<Path>) -> Result<Regions> {
        let options = InputOptions { format: Format::Text, ..InputOptions::default() };
        let (path, lines) = (path.as_ref().to_owned(), Patterns::open(&path, &options)?);
        Ok(Regions { path, lines, has_strands: self.holds_nucleotides()? })
    }

    /// [`Self::extract`], or for the reverse strand the reverse complement of that.
    pub fn extract_strand(
        &self,
        document: u64,
        span: Range<u64>,
        strand: Strand,
    ) -> Result<Symbols> {
        let bases = match self.extract(document, span)? {
            symbols if strand == Strand::Forward => return Ok(symbols),
            Symbols::Bytes(bases) => bases,
            Symbols::Tokens(_) => return Err(no_strands()),
        };
        let holds = |letters: &[u8]| letters.iter().any(|&it| self.segments().may_hold(it.into()));
        let is_rna = holds(b"Uu") && !holds(b"Tt");
        let respelt = |base| match base {
            b'T' if is_rna => b'U',
            b't' if is_rna => b'u',
            other => other,
        };
        Ok(Symbols::Bytes(reverse_complement(&bases)?.into_iter().map(respelt).collect()))
    }

    /// Whether its documents are sequences of nucleotides or amino acids, which FASTA can hold.
    pub fn holds_sequences(&self) -> Result<bool> {
        let is_prose = b" \t\r\n>".iter().any(|&byte| self.segments().may_hold(byte.into()));
        Ok(self.kind() == SymbolKind::Byte
            && !is_prose
            && (self.ignores_case() || self.holds_nucleotides()?))
    }
}

impl Regions {
    /// The region on a line, unless that is a header or a comment.
    fn parse(&self, text: &[u8]) -> Result<Option<Region>> {
        let columns: Vec<&[u8]> = match text.contains(&b'\t') {
            true => text.split(|&byte| byte == b'\t').collect(),
            false => text.split(|&byte| byte == b' ').filter(|it| !it.is_empty()).collect(),
        };
        let offset = |column: usize| str::from_utf8(columns.get(column)?).ok()?.parse().ok();
        let line = self.lines.line();
        let (name, span) = match (columns.first(), offset(1).zip(offset(2))) {
            (None, _) => return Ok(None),
            // `#7` names a document by its number.
            (Some([b'#', rest @ ..]), _) if !rest.first().is_some_and(u8::is_ascii_digit) => {
                return Ok(None);
            }
            (Some(name), Some((start, end))) => (name.to_vec(), start..end),
            _ if [&b"#"[..], b"track", b"browser"].iter().any(|it| text.starts_with(it)) => {
                return Ok(None);
            }
            _ => {
                let fault = format!("line {line}: expected NAME, START and END, split by tabs");
                return Err(Error::new(ErrorKind::InvalidInput, fault).at(&self.path));
            }
        };
        let is_reverse = self.has_strands && columns.get(STRAND_COLUMN) == Some(&&b"-"[..]);
        let strand = if is_reverse { Strand::Reverse } else { Strand::Forward };
        Ok(Some(Region { name, span, strand, line }))
    }
}

impl Iterator for Regions {
    type Item = Result<Region>;

    fn next(&mut self) -> Option<Result<Region>> {
        loop {
            let region = self.lines.next()?.and_then(|(_, text)| self.parse(&text));
            if let Some(region) = region.transpose() {
                return Some(region);
            }
        }
    }
}
