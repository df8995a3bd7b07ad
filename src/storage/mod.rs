//! Block files, their backends, checksums and counters.

mod backend;
mod buffer;
mod cache;
mod contents;
mod counters;
mod device;
mod files;
mod folder;
mod footprint;
mod header;
mod mapping;
mod memory;
mod round;
mod scratch;
mod section;
mod spill;
mod stream;
mod sweep;
mod table;
mod table_room;
#[cfg(test)]
mod tests;
mod writer;

pub use self::backend::{FreeSpace, ReadRequest, Storage, StorageFile};
pub(crate) use self::buffer::{
    Buffer, catch_out_of_memory, prefetch, prefetch_far, release_free_memory,
};
pub(crate) use self::cache::{Cache, blocks_within};
pub(crate) use self::contents::Contents;
pub use self::counters::{BlockCounts, IoStats, PhaseStats};
pub(crate) use self::device::Device;
pub use self::files::FileStorage;
pub(crate) use self::files::request;
pub(crate) use self::folder::Folder;
pub(crate) use self::footprint::Footprint;
pub(crate) use self::header::{
    FIRST_FORMAT_VERSION, FORMAT_VERSION, MAGIC, MAX_BLOCK_SIZE, MIN_BLOCK_SIZE, PLAIN, unsupported,
};
pub use self::mapping::Mapping;
#[cfg(feature = "lab")]
pub(crate) use self::memory::FolderLock;
pub use self::memory::MemoryStorage;
pub(crate) use self::round::fetch;
pub(crate) use self::scratch::{
    SavedStream, Scratch, ScratchPlan, Spool, Stack, Stream, StreamReader, StreamWriter, changes,
};
pub(crate) use self::section::{Block, Section};
pub(crate) use self::spill::Spill;
pub(crate) use self::sweep::Sweep;
pub(crate) use self::table::Table;
pub(crate) use self::writer::{Appender, SectionWriter};
