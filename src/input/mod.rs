//! Files and formats in, documents out.
//!
//! An [`Input`] is first surveyed, which lists its files in order, and then fed to a [`Sink`].
//! Files of patterns and queries take the same way as far as their records:
//!
//! 1. `listing` finds the files, and `select` leaves some out.
//! 2. `stream` decompresses and decodes each, and `detect` decides its format.
//! 3. `archive` turns a tar or zip into further files, which go back to step 2.
//! 4. One of the `formats` parses it. `notes` keeps the account of all this.

mod archive;
mod concern;
mod detect;
mod duplicates;
mod fault;
mod feed;
mod file;
mod format;
mod formats;
mod listing;
mod notes;
mod opener;
mod options;
mod queries;
mod raw_file;
mod remembered;
mod select;
mod sink;
mod source;
mod stored;
mod stream;
mod survey;
#[cfg(test)]
mod tests;

pub use self::format::Format;
pub use self::options::InputOptions;
#[cfg(any(test, feature = "lab"))]
pub use self::queries::parse_file;
pub use self::queries::{Patterns, Queries, parse_tokens};
pub(crate) use self::queries::{QueryTarget, QueryText, Spilling, read_whole_file};
pub(crate) use self::remembered::Remembered;
pub(crate) use self::sink::{Coding, Resources, Sink};
pub use self::source::Input;
pub(crate) use self::stored::StoredDocuments;
pub(crate) use self::survey::Survey;
