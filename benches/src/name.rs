//! The corpora by name.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Name {
    /// An English dictionary, 40 MB
    Gcide,
    /// Bacterial genomes, 62 MB
    Genomes,
    /// The dictionary's words as 16-bit ids, for the table of settings
    Tokens,
    /// The first 256 MiB of the tar
    LinuxPrefix,
    /// The tar of the Linux sources, 1.37 GB
    Linux,
}

impl Name {
    pub fn label(self) -> &'static str {
        ["dictionary", "genomes", "tokens", "Linux tar, prefix", "Linux tar"][self as usize]
    }

    /// coverdex's tight budget.
    pub fn memory(self) -> &'static str {
        if self >= Self::LinuxPrefix { "256M" } else { "32M" }
    }

    pub fn format(self) -> &'static str {
        match self {
            Self::Genomes => "fasta",
            Self::Tokens => "u16",
            _ => "raw",
        }
    }
}
