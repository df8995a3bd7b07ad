//! Files and formats in, documents out.
//!
//! An [`Input`] is first surveyed, which lists its files in order, and then fed to a [`Sink`].
//! Each file passes through `compression`, `encoding` and one of the `formats`, all as streams.

mod compression;
mod detect;
mod encoding;
mod feed;
mod file;
mod formats;
mod listing;
mod notes;
mod options;
mod queries;
mod reader;
mod source;
mod stored;
mod survey;
#[cfg(test)]
mod tests;

pub(crate) use self::feed::{Coding, Resources, Sink};
pub use self::options::{Format, InputOptions};
#[cfg(any(test, feature = "lab"))]
pub use self::queries::parse_file;
pub use self::queries::{Patterns, Queries, parse_tokens};
pub use self::source::Input;
pub(crate) use self::stored::StoredDocuments;
pub(crate) use self::survey::Survey;
