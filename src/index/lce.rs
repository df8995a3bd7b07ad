//! The longest common extension of two places in documents.

use std::sync::Arc;

use super::{Index, QueryOptions};
use crate::ids::Position;
use crate::query::Searcher;
use crate::structures::segment::Segment;
use crate::text::Symbols;
use crate::{Error, Result};

/// Texts of different segments are compared in stretches that double from the first to the last.
const STRETCHES: std::ops::Range<u64> = 64..1 << 18;

/// A place in a segment's text, and the symbols from there to the end of its document.
struct Suffix {
    segment: Arc<Segment>,
    at: u64,
    room: u64,
}

impl Index {
    /// How many symbols agree from two places on, each a document and an offset in it. It stops
    /// at the end of either document, and ignores case if the index does.
    ///
    /// Within one segment, at the default block size and sampling, it reads at most 12 blocks
    /// besides the table of documents, however long the answer. Documents that were added or
    /// sharded apart are compared symbol by symbol.
    ///
    /// ```
    /// # use coverdex::{Builder, Index, Input};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("index");
    /// Builder::new().build(Input::documents(["banana"]), &path)?;
    /// let index = Index::open(&path)?;
    /// assert_eq!(index.lce((0, 1), (0, 3))?, 3);
    /// # Ok::<(), coverdex::Error>(())
    /// ```
    pub fn lce(&self, a: (u64, u64), b: (u64, u64)) -> Result<u64> {
        let (a, b) = (self.suffix(a)?, self.suffix(b)?);
        let room = a.room.min(b.room);
        if room > 0 && a.segment.first_document == b.segment.first_document {
            let searcher = Searcher::new(a.segment, &self.settings(&QueryOptions::default())?)?;
            return Ok(room.min(searcher.lce(Position(a.at), Position(b.at))?));
        }
        let (mut agreed, mut stretch) = (0, STRETCHES.start);
        while agreed < room {
            let len = stretch.min(room - agreed);
            let read = |place: &Suffix| {
                place.segment.text.symbols(place.at + agreed..place.at + agreed + len)
            };
            let more = common_len(&read(&a)?, &read(&b)?, self.ignores_case()) as u64;
            agreed += more;
            if more < len {
                break;
            }
            stretch = STRETCHES.end.min(2 * stretch);
        }
        Ok(agreed)
    }

    fn suffix(&self, (document, offset): (u64, u64)) -> Result<Suffix> {
        let (segment, local) = self.segment_of(document)?;
        let span = segment.documents.span(local)?;
        let len = span.end - span.start;
        if offset > len {
            let name = self.document(document)?.name;
            let name = String::from_utf8_lossy(&name);
            let fault =
                format!("offset {offset} is past the end of {name:?}, whose length is {len}");
            return Err(Error::argument(fault));
        }
        Ok(Suffix { segment, at: span.start + offset, room: len - offset })
    }
}

fn common_len(a: &Symbols, b: &Symbols, ignore_case: bool) -> usize {
    match (a, b) {
        (Symbols::Bytes(a), Symbols::Bytes(b)) => {
            let same = |(a, b): &(&u8, &u8)| a == b || ignore_case && a.eq_ignore_ascii_case(b);
            a.iter().zip(b).take_while(same).count()
        }
        (Symbols::Tokens(a), Symbols::Tokens(b)) => {
            a.iter().zip(b).take_while(|(a, b)| a == b).count()
        }
        _ => 0,
    }
}
