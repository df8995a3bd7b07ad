//! The life of an index on disk: building, publishing, resuming, adding, joining, compacting and
//! removing documents.

mod builder;
mod checkpoint;
mod estimate;
mod folder;
#[cfg(feature = "lab")]
mod forge;
mod job;
mod join;
mod leftovers;
mod remove;
mod sampling;
mod scratch;
mod write;

pub use self::builder::{Builder, Report};
pub use self::estimate::Estimate;
pub(crate) use self::folder::parent_of;
#[cfg(feature = "lab")]
pub use self::forge::forge;
pub use self::sampling::Sampling;
