//! The list of a segment's finished sections.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::header::SectionRecord;

type Map = BTreeMap<String, SectionRecord>;

/// A record for each section, in the order of their names. It is stored as a map, and kept as two
/// lists so that thousands of segments can share one list of names. Cloning it is cheap.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Map", into = "Map")]
pub(crate) struct Contents {
    names: Arc<[String]>,
    records: Arc<[SectionRecord]>,
}

impl Contents {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    pub fn records(&self) -> impl Iterator<Item = SectionRecord> {
        self.records.iter().copied()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, SectionRecord)> {
        self.names().zip(self.records())
    }

    pub fn get(&self, name: &str) -> Option<SectionRecord> {
        self.iter().find(|section| section.0 == name).map(|section| section.1)
    }

    pub(super) fn insert(&mut self, name: &str, record: SectionRecord) {
        let mut map = Map::from(self.clone());
        map.insert(name.to_owned(), record);
        *self = map.into();
    }

    /// Uses the other's list of names, if it is the same.
    pub fn share_names(&mut self, other: &Self) {
        if self.names == other.names {
            self.names = Arc::clone(&other.names);
        }
    }
}

impl From<Map> for Contents {
    fn from(map: Map) -> Self {
        Self { records: map.values().copied().collect(), names: map.into_keys().collect() }
    }
}

impl From<Contents> for Map {
    fn from(contents: Contents) -> Self {
        contents.iter().map(|(name, record)| (name.to_owned(), record)).collect()
    }
}
