//! What every way of locating gives.

use super::Strand;

/// One occurrence of a pattern. Offsets count symbols from the start of the document.
///
/// ```
/// # use coverdex::{Builder, Index, Input};
/// # let folder = tempfile::tempdir().unwrap();
/// # let (text, path) = (folder.path().join("text"), folder.path().join("index"));
/// # std::fs::write(&text, "the red fox").unwrap();
/// # Builder::new().build(Input::paths([text]), &path)?;
/// let index = Index::open(path)?; // of "the red fox"
/// let hit = index.locate("red")?.next().unwrap()?;
/// assert_eq!((hit.document, hit.start, hit.end), (0, 4, 7));
/// # Ok::<(), coverdex::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Hit {
    /// The number of the document.
    pub document: u64,
    /// The offset of the first symbol.
    pub start: u64,
    /// The offset past the last symbol.
    pub end: u64,
    /// Always forward, unless [`both_strands`](crate::QueryOptions::both_strands) is set. The offsets are those of the
    /// text as it is stored, on either strand.
    pub strand: Strand,
    /// In how many symbols it differs from the pattern: at most [`crate::QueryOptions::mismatches`].
    pub mismatches: u32,
}
