//! Files of patterns and of query documents. They are found, recognised and parsed as inputs are.

mod document;
mod files;
mod records;
mod whole_file;

pub(crate) use self::document::{QueryText, Spilling};
#[cfg(any(test, feature = "lab"))]
pub use self::files::parse_file;
pub use self::files::{Patterns, Queries, parse_tokens};
pub(crate) use self::records::QueryTarget;
pub(crate) use self::whole_file::read_whole_file;
