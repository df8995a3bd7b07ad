//! A document's name and origin, each written as a change from the label before it.
//!
//! A label is a byte of flags; the file, unless it is unchanged; the step in the line number; and
//! the name, unless it follows from those. A string is the length that it shares with the previous
//! one, the length of the rest, and the rest.

use std::io::Write;

use super::kept::KeptFields;
use crate::text::varint;

/// The longest name of a document or a file, in bytes.
pub(crate) const MAX_NAME: usize = 16 << 10;

pub(super) const MAX_ENCODED: u64 = (1 + 2 * MAX_NAME + 5 * varint::MAX_LEN) as u64;

const NEW_FILE: u8 = 1;
const NAMED_BY_ORIGIN: u8 = 2;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Label {
    pub name: Vec<u8>,
    /// The input file, or nothing.
    pub file: Vec<u8>,
    /// The line on which the record starts, from one; zero for a whole file.
    pub line: u64,
    /// Further fields of its record. They have a section of their own.
    pub kept: KeptFields,
}

impl Label {
    /// The bytes of all its strings.
    pub fn bytes(&self) -> usize {
        let kept = self.kept.iter().map(|(path, value)| path.len() + value.len());
        self.name.len() + self.file.len() + kept.sum::<usize>()
    }

    /// Gives the name of a document that has none of its own: `file`, or `file:line`.
    pub fn name_by_origin(&mut self) {
        self.name.clone_from(&self.file);
        if self.line > 0 {
            // Writing to a vector cannot fail.
            let _ = write!(self.name, ":{}", self.line);
        }
    }

    fn is_named_by_origin(&self) -> bool {
        match self.name.strip_prefix(&self.file[..]) {
            Some([]) => self.line == 0,
            Some([b':', line @ ..]) => self.line > 0 && line == self.line.to_string().as_bytes(),
            _ => false,
        }
    }
}

/// Appends `label` to `out`, and brings `previous` up to date. It holds the last name that was
/// written out.
pub(super) fn encode(label: &Label, previous: &mut Label, out: &mut Vec<u8>) {
    let (new_file, by_origin) = (label.file != previous.file, label.is_named_by_origin());
    out.push(u8::from(new_file) * NEW_FILE + u8::from(by_origin) * NAMED_BY_ORIGIN);
    if new_file {
        put_string(&label.file, &mut previous.file, out);
        previous.line = 0;
    }
    varint::put(out, label.line.wrapping_sub(previous.line));
    previous.line = label.line;
    if !by_origin {
        put_string(&label.name, &mut previous.name, out);
    }
}

/// The label at `index` in a group, unless the bytes are damaged.
pub(super) fn decode(mut group: &[u8], index: u64) -> Option<Label> {
    let (mut label, mut flags) = (Label::default(), 0);
    for _ in 0..=index {
        flags = *group.split_off_first()?;
        if flags & NEW_FILE != 0 {
            take_string(&mut group, &mut label.file)?;
            label.line = 0;
        }
        label.line = label.line.wrapping_add(varint::take(&mut group)?);
        if flags & NAMED_BY_ORIGIN == 0 {
            take_string(&mut group, &mut label.name)?;
        }
    }
    if flags & NAMED_BY_ORIGIN != 0 {
        label.name_by_origin();
    }
    Some(label)
}

fn put_string(string: &[u8], previous: &mut Vec<u8>, out: &mut Vec<u8>) {
    let shared = string.iter().zip(&*previous).take_while(|(a, b)| a == b).count();
    varint::put(out, shared as u64);
    varint::put(out, (string.len() - shared) as u64);
    out.extend_from_slice(&string[shared..]);
    previous.truncate(shared);
    previous.extend_from_slice(&string[shared..]);
}

fn take_string(bytes: &mut &[u8], string: &mut Vec<u8>) -> Option<()> {
    let shared = usize::try_from(varint::take(bytes)?).ok().filter(|&len| len <= string.len())?;
    let len = usize::try_from(varint::take(bytes)?).ok()?;
    string.truncate(shared);
    string.extend_from_slice(bytes.split_off(..len)?);
    Some(())
}
