//! Counting the line feeds in a part of a document: from the stored counts where there are any,
//! and otherwise by a scan.

use std::ops::Range;

use super::line_counts::{STRIDE, line_feeds};
use super::{Documents, Symbols, Text};
use crate::Result;

/// The symbols that a scan holds at a time.
const SCANNED: u64 = 64 << 10;
/// `verify` compares the counts of about this many strides with the text.
const SPOT_CHECKS: u64 = 256;

/// The line feeds in `span`, which lies in one document.
pub(crate) fn count_line_feeds(text: &Text, span: Range<u64>) -> Result<u64> {
    let strides = span.start.div_ceil(STRIDE)..span.end / STRIDE;
    let Some(counts) = text.line_counts.as_ref().filter(|_| !strides.is_empty()) else {
        return scan(text, span);
    };
    let (head, tail) = (span.start..strides.start * STRIDE, strides.end * STRIDE..span.end);
    Ok(scan(text, head)? + counts.within(strides)? + scan(text, tail)?)
}

fn scan(text: &Text, span: Range<u64>) -> Result<u64> {
    let mut count = 0;
    for start in span.clone().step_by(SCANNED as usize) {
        if let Symbols::Bytes(bytes) = text.symbols(start..span.end.min(start + SCANNED))? {
            count += line_feeds(&bytes);
        }
    }
    Ok(count)
}

/// Checks that all counts are possible, and that some from all over the text are right.
pub(crate) fn check_line_counts(text: &Text, documents: &Documents) -> Result<()> {
    let Some(counts) = &text.line_counts else { return Ok(()) };
    let strides = (documents.symbols() + documents.count()) / STRIDE;
    let mut cursor = documents.cursor();
    for stride in 0..strides {
        let (count, start) = (counts.within(stride..stride + 1)?, stride * STRIDE);
        if stride.is_multiple_of(strides.div_ceil(SPOT_CHECKS)) {
            // A separator may have the code of a line feed, and is not counted.
            let is_inside = cursor.place(crate::ids::Position(start), STRIDE)?.is_some();
            if is_inside && scan(text, start..start + STRIDE)? != count {
                return Err(counts.wrong(stride));
            }
            text.release();
        }
    }
    Ok(())
}
