//! The input files that documents came from.

use std::ops::Range;

use super::Index;
use crate::Result;

impl Index {
    /// The file of which a document is a record, unless it is a whole file or came from none.
    pub(super) fn file_of(&self, document: u64) -> Result<Option<Vec<u8>>> {
        let (segment, local) = self.segment_of(document)?;
        let label = segment.documents.label(local)?;
        Ok((label.line > 0).then_some(label.file))
    }

    /// The run of records of one file that holds `document`. It reads all their labels, since a
    /// file may have been added twice.
    pub(super) fn records_beside(&self, document: u64) -> Result<Range<u64>> {
        let mut run = document..document + 1;
        let file @ Some(_) = self.file_of(document)? else { return Ok(run) };
        while run.start > 0 && self.file_of(run.start - 1)? == file {
            run.start -= 1;
        }
        while run.end < self.document_count() && self.file_of(run.end)? == file {
            run.end += 1;
        }
        Ok(run)
    }
}
