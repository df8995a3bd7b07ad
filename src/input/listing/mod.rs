//! The files of an input, in a stable order, however many there are.
//!
//! Files follow the order of the arguments, and within a folder that of their paths' bytes. The
//! list is a scratch stream, in RAM while it is short. It is made before the build has a scratch
//! folder, so it has a passing one of its own.

mod entry;
mod gitignore;
mod list;
mod order;
mod path_list;
mod walk;

pub(super) use self::entry::{Entry, Provenance};
pub(super) use self::list::Listing;
pub(super) use self::walk::Request;
