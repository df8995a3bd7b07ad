//! The documents of an index's own segments, as the input of a rebuild.

use crate::storage::Folder;

pub(crate) struct StoredDocuments<'a> {
    /// How many segments there are.
    pub count: usize,
    /// Makes the folder of one of them. They may be too many to keep.
    pub folder: &'a dyn Fn(usize) -> Folder,
    /// The documents to leave out, in ascending order, numbered through all these segments.
    pub left_out: &'a [u64],
}

impl StoredDocuments<'_> {
    pub(super) fn folders(&self) -> impl Iterator<Item = Folder> {
        (0..self.count).map(self.folder)
    }
}
