//! An exact substring index for texts far larger than RAM.
//!
//! A [`Builder`] writes an index of some documents into a folder, within a memory budget. An
//! [`Index`] then counts and locates any pattern in them, of any length. The index holds its own
//! copy of the text.
//!
//! # Build, count and locate
//!
//! ```
//! use coverdex::{Builder, Index, Input};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("index");
//! let documents = ["the tide rises, the tide falls", "time and tide"];
//! Builder::new().memory(64 << 20).build(Input::documents(documents), &path)?;
//!
//! let index = Index::open(&path)?;
//! assert_eq!(index.count("tide")?, 3);
//!
//! let mut places = Vec::new();
//! for hit in index.locate("tide")? {
//!     let hit = hit?;
//!     places.push((hit.document, hit.start));
//! }
//! assert_eq!(places, [(0, 4), (0, 20), (1, 9)]);
//! assert_eq!(index.extract(0, 20..30)?, "tide falls".into());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Documents are numbered from zero. Offsets count symbols within a document, which for a string
//! are its bytes. Overlapping occurrences count, and none crosses from one document into the next.
//!
//! # Files
//!
//! [`Input::paths`] takes files and folders, compressed or not, in any [`Format`]. Here each
//! record of a FASTA file is a document:
//!
//! ```
//! # use coverdex::{Builder, Index, Input};
//! # let folder = tempfile::tempdir()?;
//! # let (genome, path) = (folder.path().join("genome.fa"), folder.path().join("index"));
//! std::fs::write(&genome, ">chr1\nGATT\nACA\n>chr2\nCCgaattcGG\n")?;
//! Builder::new().build(Input::paths([&genome]), &path)?;
//!
//! let index = Index::open(&path)?;
//! let hit = index.locate("GAATTC")?.next().unwrap()?;
//! assert_eq!(index.document(hit.document)?.name, b"chr2");
//! assert_eq!(hit.start..hit.end, 2..8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Match a longer text
//!
//! [`Index::matches`] finds the longest spans of a query that occur anywhere. Like every query, it
//! works on token ids as it does on bytes:
//!
//! ```
//! # use coverdex::{Builder, Index, Input};
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("index");
//! Builder::new().build(Input::documents([vec![464_u32, 3290, 318, 257, 922]]), &path)?;
//!
//! let answer = [40_u32, 892, 3290, 318, 257, 13];
//! let copied = Index::open(&path)?.matches(&answer, 3)?.next().unwrap()?;
//! assert_eq!((copied.start..copied.end, copied.offset), (2..5, 1));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Threads
//!
//! A build and [`Index::count_many`] use every core unless told otherwise. Your own threads can
//! share an [`Index`], or each hold a clone:
//!
//! ```
//! # use coverdex::{Builder, Index, Input};
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("index");
//! Builder::new().threads(2).build(Input::documents(["TATATAT"]), &path)?;
//!
//! let index = Index::open(&path)?;
//! assert_eq!(index.count_many(["TAT", "ATA", "G"])?, [3, 2, 0]);
//!
//! let clone = index.clone();
//! let worker = std::thread::spawn(move || clone.count("T"));
//! assert_eq!((index.count("A")?, worker.join().unwrap()?), (3, 4));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Where to look next
//!
//! | To | See |
//! |---|---|
//! | Grow an index, or build it in shards | [`Builder::add`], [`Builder::shard`], [`Builder::join`], [`Builder::compact`] |
//! | Take documents out | [`Builder::remove`] |
//! | Size, watch, stop or resume a build | [`Builder::plan`], [`Builder::progress`], [`Builder::cancel`], [`Builder::resume`] |
//! | Bound the memory or the hits of a query | [`OpenOptions`], [`QueryOptions`] |
//! | Find or remove repeated passages | [`RepeatFinder`] |
//! | Read queries from files | [`Patterns`], [`Queries`] |
//! | Inspect or check an index | [`Index::info`], [`Index::io_stats`], [`Index::verify`] |
//! | Keep an index outside the file system | [`MemoryStorage`], [`Storage`] |
//!
//! The default feature `cli` builds the `coverdex` command. A library user can turn it off, and
//! spare its dependencies.

#![warn(missing_docs, missing_debug_implementations)]

mod build;
mod cover;
mod dedup;
mod error;
mod ids;
mod index;
mod input;
#[cfg(feature = "lab")]
#[doc(hidden)]
#[allow(missing_debug_implementations, reason = "it is no part of the public API")]
pub mod lab;
mod lifecycle;
mod lock;
mod machine;
mod manifest;
mod progress;
mod query;
mod repeats;
#[cfg(feature = "serve")]
mod serve;
mod size;
mod sort;
mod storage;
mod structures;
mod text;
mod tokenizer;

pub use dedup::{DedupOptions, DedupReport};
pub use error::{Error, ErrorKind, Result};
pub use index::{
    Docs, DocsOptions, Document, DocumentCounts, Hit, Hits, Index, Info, Line, LineFinder,
    ManyHits, Match, Matches, Next, NextOptions, Notation, OpenOptions, Overlap, Pattern,
    PatternFile, QueryOptions, QueryStream, Region, Regions, SegmentInfo, Strand, StreamedQuery,
    Verification,
};
pub use input::{Format, Input, InputOptions, Patterns, Queries, parse_tokens};
pub use lifecycle::{Builder, Estimate, Report, Sampling};
pub use progress::Progress;
pub use query::{Cancellation, Strategy};
pub use repeats::{Repeat, RepeatFinder, RepeatSummary, RepeatedPassage, Repeats};
#[cfg(feature = "serve")]
pub use serve::{ServeOptions, Server};
pub use size::parse_size;
pub use storage::{
    BlockCounts, FileStorage, FreeSpace, IoStats, Mapping, MemoryStorage, PhaseStats, ReadRequest,
    Storage, StorageFile,
};
pub use text::{SymbolKind, Symbols};

/// Compiles the README's example with the doc tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
