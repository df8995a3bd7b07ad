//! Block files, their backends, checksums and counters.

mod backend;
mod buffer;
mod counters;
mod device;
mod scratch;

pub use self::backend::{Storage, StorageFile};
pub(crate) use self::buffer::{Buffer, prefetch};
pub(crate) use self::counters::Meter;
pub use self::counters::{BlockCounts, IoStats, PhaseStats};
pub(crate) use self::device::{CountedFile, Device};
pub(crate) use self::scratch::{
    SavedStream, Scratch, ScratchPlan, Spool, Stream, StreamReader, StreamWriter,
};
