//! Noticing sequences that share a name. BED lines give nothing else to tell them apart by.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use crate::Result;
use crate::input::concern::Concern;
use crate::input::duplicates::Duplicates;
use crate::input::notes::Notes;
use crate::storage::Scratch;

/// Tells whether the index that is added to has a document of this name.
pub(in crate::input) type KnownNames<'a> = Box<dyn Fn(&[u8]) -> bool + 'a>;

/// Each look-up in the index costs a few reads, so only this many names of a file get one.
/// Assemblies whose names clash do so from their first record on.
const LOOKED_UP: u64 = 8;

pub(super) struct SequenceNames<'a> {
    known: Option<KnownNames<'a>>,
    scratch: &'a Scratch,
    memory: usize,
    /// It takes memory only once there is a name.
    duplicates: Option<Duplicates>,
}

impl<'a> SequenceNames<'a> {
    pub fn new(known: Option<KnownNames<'a>>, scratch: &'a Scratch, memory: usize) -> Self {
        Self { known, scratch, memory, duplicates: None }
    }

    /// `number` counts the records of the file from zero.
    pub fn add(&mut self, name: &[u8], number: u64, notes: &mut Notes) -> Result<()> {
        if number < LOOKED_UP && self.known.as_ref().is_some_and(|is_known| is_known(name)) {
            notes.add(Concern::SameName, 1, String::from_utf8_lossy(name));
            return Ok(());
        }
        let key =
            [0_u8, 1].map(|salt| BuildHasherDefault::<DefaultHasher>::new().hash_one((salt, name)));
        let new = || Duplicates::new(self.scratch, "sequence names", self.memory);
        self.duplicates.get_or_insert_with(new).push(key, name)
    }

    pub fn report(self, notes: &mut Notes) -> Result<()> {
        self.duplicates.map_or(Ok(()), |duplicates| duplicates.report(notes, Concern::SameName))
    }
}
