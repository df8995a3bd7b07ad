//! Programs written against commit 11f44ef. They are never edited: see README.md.

mod building;
mod querying;
mod reading;
mod storage;
mod traits;
#[cfg(feature = "cli")]
mod transcript;

use std::path::PathBuf;

use coverdex::{Builder, Hit, Hits, Index, Input};
use tempfile::TempDir;

type Outcome = Result<(), Box<dyn std::error::Error + Send + Sync>>;

const TIDES: [&str; 2] = ["the tide rises, the tide falls", "time and tide"];

/// A temporary folder.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    /// Builds the index `index` in it, and opens that.
    fn index(&self, input: Input<'_>) -> coverdex::Result<Index> {
        builder().build(input, self.path("index"))?;
        Index::open(self.path("index"))
    }
}

fn builder() -> Builder {
    Builder::new().memory(64 << 20).threads(1)
}

/// The document, start and end of each hit.
fn spans(hits: Hits) -> coverdex::Result<Vec<(u64, u64, u64)>> {
    hits.map(|hit| hit.map(|Hit { document, start, end, .. }| (document, start, end))).collect()
}
