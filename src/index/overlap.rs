//! How much of a query is in the index.

use super::{Index, Matches, Pattern, QueryOptions};
use crate::Result;

/// A summary of the spans that [`Index::matches`] finds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overlap {
    /// The length of the query.
    pub len: u64,
    /// How many of its symbols lie in at least one span.
    pub covered: u64,
    /// The length of the longest span, or zero if there is none.
    pub longest: u64,
}

impl Index {
    /// How much of `query` lies in spans of at least `min_len` symbols that occur in the index.
    ///
    /// ```
    /// # use coverdex::{Builder, Index, Input};
    /// # let folder = tempfile::tempdir()?;
    /// Builder::new().build(Input::documents(["to be or not", "not to be"]), folder.path())?;
    /// let overlap = Index::open(folder.path())?.overlap("be or not to go", 4)?;
    /// assert_eq!((overlap.len, overlap.covered, overlap.longest), (15, 13, 9));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn overlap<'a>(&self, query: impl Into<Pattern<'a>>, min_len: u64) -> Result<Overlap> {
        self.overlap_with(query, min_len, &QueryOptions::default())
    }

    /// [`Self::overlap`] with the options of [`Self::matches_with`].
    pub fn overlap_with<'a>(
        &self,
        query: impl Into<Pattern<'a>>,
        min_len: u64,
        options: &QueryOptions,
    ) -> Result<Overlap> {
        let encoded;
        let query = match query.into() {
            Pattern::Bytes(text) if self.has_tokenizer() => {
                encoded = self.encode(text)?;
                Pattern::Tokens(&encoded)
            }
            query => query,
        };
        let len = self.check_kind(query.clone())?.len();
        Overlap::of(len, self.matches_with(query, min_len, options)?)
    }
}

impl Overlap {
    /// Sums up the spans of a query of `len` symbols.
    pub(super) fn of(len: u64, matches: Matches) -> Result<Self> {
        let (mut overlap, mut covered_to) = (Self { len, covered: 0, longest: 0 }, 0);
        // No span lies inside another, so their ends ascend as their starts do.
        for found in matches {
            let found = found?;
            overlap.covered += found.end - found.start.max(covered_to);
            overlap.longest = overlap.longest.max(found.end - found.start);
            covered_to = found.end;
        }
        Ok(overlap)
    }
}
