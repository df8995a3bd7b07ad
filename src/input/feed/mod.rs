//! Passing the documents of an input on to a sink, one piece at a time.

mod documents;
mod files;
mod held;
mod names;

pub(super) use self::documents::{Feed, Given};
pub(super) use self::files::feed_files;
pub(super) use self::names::KnownNames;
