//! The one decision about a file's format, from its name and its content together.
//!
//! It is the same wherever the file comes from. In order:
//!
//! 1. `--format`, if it is given.
//! 2. A signature: an archive, NumPy, Parquet, Arrow, WARC, or a Megatron index beside the file.
//! 3. An extension that has one meaning, such as `.fa` or `.jsonl`.
//! 4. The first lines, where they can hardly be anything else. A name such as `.pep` or
//!    `.jsonl.00`, `--field`, and the format that an index remembers each make less proof enough.
//! 5. Plain text. If the file may be something else, a warning names the flag that settles it.

mod content;
mod decision;
mod name;
mod signature;

pub(super) use self::decision::{Content, Reading, Recognised, Use, recognise};
pub(super) use self::name::FileName;
pub(super) use self::signature::{ArchiveKind, is_packed_or_parsed};
