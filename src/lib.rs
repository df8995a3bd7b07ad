//! An exact substring index for texts far larger than RAM.

mod build;
mod cover;
mod error;
mod ids;
mod index;
mod input;
#[cfg(feature = "lab")]
#[doc(hidden)]
pub mod lab;
mod query;
mod size;
mod sort;
mod storage;
mod structures;
mod text;

pub use error::{Error, ErrorKind, Result};
pub use index::{
    Builder, Document, Estimate, Hit, Hits, Index, Info, Match, Matches, OpenOptions, Pattern,
    Progress, QueryOptions, Report, Sampling, SegmentInfo, Verification,
};
pub use input::{Format, Input, InputOptions, Patterns, Queries, parse_tokens};
pub use query::Strategy;
pub use size::parse_size;
pub use storage::{
    BlockCounts, FileStorage, FreeSpace, IoStats, Mapping, MemoryStorage, PhaseStats, ReadRequest,
    Storage, StorageFile,
};
pub use text::{SymbolKind, Symbols};
