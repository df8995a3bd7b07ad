//! Queries from files, of which the long ones wait in the temporary folder.

use std::fmt;
use std::path::Path;

use super::Matches;
use super::views::Query;
use crate::Result;
use crate::index::{Index, Overlap, QueryOptions};
use crate::input::{InputOptions, Queries, QueryText, Spilling};
use crate::text::SymbolKind;

/// A query is held if it takes at most one of this many shares of the memory for queries.
const SHARES: u64 = 64;

/// The queries of [`Index::stream_queries`], each with its name.
#[derive(Debug)]
pub struct QueryStream {
    index: Index,
    queries: Queries,
}

/// A query of any length, which takes little memory.
pub struct StreamedQuery {
    index: Index,
    text: QueryText,
}

impl Index {
    /// [`Self::read_queries`] within the memory budget. A long query of bytes, such as a
    /// chromosome, goes to [the temporary folder](crate::OpenOptions::tmp) until it is dropped.
    ///
    /// ```
    /// # use coverdex::{Builder, Index, Input, InputOptions, QueryOptions};
    /// # let folder = tempfile::tempdir()?;
    /// # let (path, file) = (folder.path().join("index"), folder.path().join("genome.fa"));
    /// Builder::new().build(Input::documents(["GATTACA"]), &path)?;
    /// std::fs::write(&file, ">chr1\nCCATT\nACC\n")?;
    /// for query in Index::open(path)?.stream_queries(&file, &InputOptions::default())? {
    ///     let (name, query) = query?;
    ///     let found = query.matches(4, &QueryOptions::default())?.next().unwrap()?;
    ///     assert_eq!((name, found.start..found.end), ("chr1".into(), 2..7));
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stream_queries(
        &self,
        path: impl AsRef<Path>,
        options: &InputOptions,
    ) -> Result<QueryStream> {
        let mut queries = self.read_queries(path, options)?;
        if self.kind() == SymbolKind::Byte {
            let (device, folder) = (self.0.device.clone(), self.0.tmp.clone());
            queries.spill(Spilling { device, folder, held_bytes: self.query_memory() / SHARES });
        }
        Ok(QueryStream { index: self.clone(), queries })
    }
}

impl QueryStream {
    /// What was odd about the file, once it has been read to its end.
    pub fn warnings(&self) -> Vec<String> {
        self.queries.warnings()
    }
}

impl Iterator for QueryStream {
    type Item = Result<(Vec<u8>, StreamedQuery)>;

    fn next(&mut self) -> Option<Self::Item> {
        let streamed = |text| StreamedQuery { index: self.index.clone(), text };
        Some(self.queries.next_text()?.map(|(name, text)| (name, streamed(text))))
    }
}

impl StreamedQuery {
    /// The number of symbols, as they were read.
    pub fn size(&self) -> u64 {
        match &self.text {
            QueryText::Held(symbols) => symbols.len() as u64,
            QueryText::Spilled(spill) => spill.len(),
        }
    }

    /// What [`Index::overlap_with`] gives for it.
    pub fn overlap(&self, min_len: u64, options: &QueryOptions) -> Result<Overlap> {
        match &self.text {
            QueryText::Held(symbols) => self.index.overlap_with(symbols, min_len, options),
            QueryText::Spilled(spill) => Overlap::of(spill.len(), self.matches(min_len, options)?),
        }
    }

    /// What [`Index::matches_with`] gives for it.
    pub fn matches(&self, min_len: u64, options: &QueryOptions) -> Result<Matches<'_>> {
        match &self.text {
            QueryText::Held(symbols) => self.index.matches_with(symbols, min_len, options),
            QueryText::Spilled(spill) => {
                self.index.match_query(Query::Spilled(spill), min_len, options)
            }
        }
    }
}

impl fmt::Debug for StreamedQuery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamedQuery").field("size", &self.size()).finish_non_exhaustive()
    }
}
