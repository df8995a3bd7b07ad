//! All structures over one text: the unit that a build makes and a manifest lists.

use std::sync::Arc;

use super::inverse::Inverse;
use super::jumps::Jumps;
use super::layers::Layers;
use super::lce::Lce;
use super::screen::Screen;
use super::shortcuts::Shortcuts;
use super::tree::Tree;
use crate::Result;
use crate::cover::Cover;
use crate::lock::ForkSafeMutex;
use crate::storage::Folder;
use crate::text::{Documents, SymbolKind, Text, check_line_counts};
use crate::tokenizer::StoredTokenizer;

pub(crate) struct Segment {
    pub folder: Folder,
    /// The index-wide number of its first document.
    pub first_document: u64,
    pub cover: Cover,
    pub text: Text,
    pub documents: Documents,
    pub tree: Tree,
    pub layers: Layers,
    pub inverse: Inverse,
    pub jumps: Jumps,
    screen: Screen,
    /// Only a compressed sequence has one.
    short_screen: Option<Screen>,
    pub shortcuts: Shortcuts,
    pub tokenizer: Option<StoredTokenizer>,
    /// The first search with mismatches finds them.
    pub strays: ForkSafeMutex<Option<Arc<Strays>>>,
}

/// Codes so rare, such as a genome's few IUPAC letters, that all their positions are listed.
#[derive(Debug, Default)]
pub(crate) struct Strays {
    pub codes: Vec<u32>,
    pub positions: Vec<u64>,
}

/// What the segments of one index have in common, so that a pattern means the same in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TextKind {
    pub kind: SymbolKind,
    pub ignores_case: bool,
    /// The fingerprint of the stored tokenizer.
    pub tokenizer: Option<u64>,
}

impl std::fmt::Display for TextKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match (self.kind, self.ignores_case) {
            (SymbolKind::Byte, true) => "bytes in which case is ignored",
            (SymbolKind::Byte, false) => "bytes in which case matters",
            (SymbolKind::U16, _) => "u16 tokens",
            (SymbolKind::U32, _) => "u32 tokens",
        })?;
        // The low half is the file's CRC-32.
        self.tokenizer.map_or(Ok(()), |it| write!(f, " of the tokenizer {:08x}", it as u32))
    }
}

impl Segment {
    /// Reads the header of each section. `cover` is the paper's `r`.
    pub fn open(folder: Folder, cover: u32, first_document: u64) -> Result<Self> {
        let (cover, text) = (Cover::new(cover), Text::open(&folder)?);
        let shape = text.shape();
        let tree = Tree::open(&folder, &cover, shape)?;
        let documents = Documents::open(&folder)?;
        if documents.symbols() + documents.count() > shape.len {
            return Err(text.corrupt("it is shorter than its documents"));
        }
        Ok(Self {
            documents,
            jumps: Jumps::open(&folder, &cover, shape, &tree)?,
            tree,
            layers: Layers::open(&folder, &cover, shape)?,
            inverse: Inverse::open(&folder, &cover, shape)?,
            screen: Screen::open(&folder, shape)?,
            short_screen: Screen::open_short(&folder, shape)?,
            shortcuts: Shortcuts::open(&folder, &cover, shape)?,
            tokenizer: StoredTokenizer::open(&folder)?,
            strays: ForkSafeMutex::default(),
            folder,
            first_document,
            cover,
            text,
        })
    }

    /// The index-wide number that follows its last document's.
    pub fn document_end(&self) -> u64 {
        self.first_document.saturating_add(self.documents.count())
    }

    /// The screen that serves a pattern of `len` symbols best.
    pub fn screen_for(&self, len: usize) -> &Screen {
        let is_short = len + 1 < self.screen.window() + self.cover.max_gap();
        self.short_screen.as_ref().filter(|_| is_short).unwrap_or(&self.screen)
    }

    pub fn lce(&self) -> Lce<'_> {
        Lce { cover: &self.cover, text: &self.text, inverse: &self.inverse, tree: &self.tree }
    }

    pub fn text_kind(&self) -> TextKind {
        let alphabet = self.text.alphabet();
        let tokenizer = self.tokenizer.as_ref().map(|stored| stored.fingerprint);
        TextKind { kind: alphabet.kind(), ignores_case: alphabet.ignores_case(), tokenizer }
    }
}

/// A test of one structure's invariants, which reads all of it.
pub(crate) type Check = fn(&Segment) -> Result<()>;

/// The tests that `verify` runs on each segment.
pub(crate) const CHECKS: &[Check] = &[
    |segment| segment.documents.check(),
    |segment| segment.text.check(),
    |segment| check_line_counts(&segment.text, &segment.documents),
    |segment| segment.tokenizer.iter().try_for_each(|stored| stored.read().map(drop)),
    |segment| segment.tree.check(&segment.text),
    |segment| segment.inverse.check(&segment.tree),
    |segment| segment.layers.check(&segment.cover, &segment.text, &segment.inverse),
    |segment| segment.jumps.check(),
    |Segment { screen, short_screen, cover, text, .. }| {
        [screen].into_iter().chain(short_screen).try_for_each(|screen| screen.check(cover, text))
    },
    |Segment { shortcuts, cover, text, tree, layers, .. }| {
        shortcuts.check(cover, text, tree, layers)
    },
];
