//! A whole file as one pattern.

use std::io::Read;
use std::path::Path;

use super::records::{QueryTarget, Records};
use crate::input::concern::Concern;
use crate::input::detect::{FileName, Use, is_packed_or_parsed};
use crate::input::fault::{describe, shown};
use crate::input::notes::Notes;
use crate::input::options::InputOptions;
use crate::input::raw_file::RawFile;
use crate::input::stream::Allowance;
use crate::text::{MAX_PATTERN, SymbolKind, Symbols};
use crate::{Error, Result};

/// Enough for the buffer.
const MEMORY: usize = 4 << 20;

/// The exact bytes of a file or, for an index of tokens, its one document of ids; and the warnings.
pub(crate) fn read_whole_file(path: &Path, target: QueryTarget) -> Result<(Symbols, Vec<String>)> {
    if target.kind.is_none_or(|kind| kind == SymbolKind::Byte) {
        return read_bytes(path);
    }
    let mut records = Records::open(path, &InputOptions::default(), Use::Queries, target)?;
    let first = records.next().transpose()?;
    if records.next().transpose()?.is_some() {
        let error = Error::argument("it holds more than one document, so it is not one pattern");
        return Err(error.at(shown(path)).advise("to search for each, use -f"));
    }
    Ok((first.map_or(Symbols::Tokens(Vec::new()), |(_, ids)| ids), records.opener.notes.warnings()))
}

fn read_bytes(path: &Path) -> Result<(Symbols, Vec<String>)> {
    let (mut bytes, mut notes) = (Vec::new(), Notes::default());
    let file = RawFile::open(path, true, &Allowance::new(MEMORY, None, false));
    let len = file.and_then(|file| file.reader.take(MAX_PATTERN + 1).read_to_end(&mut bytes));
    if len.map_err(|cause| describe(cause.into(), path, None))? as u64 > MAX_PATTERN {
        let message = format!("the pattern is longer than the limit of {MAX_PATTERN} bytes");
        return Err(Error::argument(message).at(shown(path)));
    }
    let is_misleading = is_packed_or_parsed(&bytes, &FileName::of(path));
    notes.add(Concern::PackedWholeFile, is_misleading.into(), shown(path).display());
    Ok((Symbols::Bytes(bytes), notes.warnings()))
}
