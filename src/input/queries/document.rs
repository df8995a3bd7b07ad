//! One query as it is read: into memory, or into a temporary file once it is too long for that.

use std::path::PathBuf;

use crate::Result;
use crate::storage::{Device, Spill};
use crate::text::{SymbolKind, Symbols};

/// Where the queries of bytes go that outgrow `held_bytes`.
pub(crate) struct Spilling {
    pub device: Device,
    pub folder: PathBuf,
    pub held_bytes: u64,
}

pub(crate) enum QueryText {
    Held(Symbols),
    Spilled(Box<Spill>),
}

impl QueryText {
    pub(super) fn into_symbols(self) -> Result<Symbols> {
        match self {
            Self::Held(symbols) => Ok(symbols),
            Self::Spilled(spill) => spill.read(0..spill.len()).map(Symbols::Bytes),
        }
    }
}

pub(super) struct Document {
    pub field: usize,
    pub kind: SymbolKind,
    bytes: Vec<u8>,
    spill: Option<Box<Spill>>,
}

impl Document {
    pub fn new(field: usize, kind: SymbolKind) -> Self {
        Self { field, kind, bytes: Vec::new(), spill: None }
    }

    /// Returns how many of the symbols it holds in memory.
    pub fn append(&mut self, symbols: &[u8], spilling: Option<&Spilling>) -> Result<u64> {
        if let (Some(to), None, SymbolKind::Byte) = (spilling, &self.spill, self.kind)
            && (self.bytes.len() + symbols.len()) as u64 > to.held_bytes
        {
            let spill = self.spill.insert(Box::new(Spill::new(&to.device, &to.folder)?));
            spill.append(&std::mem::take(&mut self.bytes))?;
        }
        if let Some(spill) = &mut self.spill {
            return spill.append(symbols).map(|()| 0);
        }
        self.bytes.extend_from_slice(symbols);
        Ok((symbols.len() / self.kind.bytes()) as u64)
    }

    pub fn into_text(self) -> QueryText {
        let id = |bytes: &[u8]| bytes.iter().fold(0, |id, &byte| id << 8 | u32::from(byte));
        match (self.spill, self.kind) {
            (Some(spill), _) => QueryText::Spilled(spill),
            (None, SymbolKind::Byte) => QueryText::Held(Symbols::Bytes(self.bytes)),
            (None, kind) => QueryText::Held(Symbols::Tokens(
                self.bytes.chunks_exact(kind.bytes()).map(id).collect(),
            )),
        }
    }
}
