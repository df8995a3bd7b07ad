//! Who takes part.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::name::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Contender {
    /// In the corpus's tight budget; queries map the index
    Coverdex,
    /// The same with --direct-io
    CoverdexDirect,
    /// A build in 8 GiB
    CoverdexRoomy,
    /// A build in 8 GiB on one thread
    CoverdexOneThread,
    /// The full suffix array, searched on disk
    Libsais,
    /// Queries on the same array, loaded into memory
    LibsaisRam,
    /// infini-gram in byte mode
    InfiniGram,
    /// Warm queries on the same index, with its prefetching left on, as it comes
    InfiniGramDefault,
    /// sufr's suffix and LCP arrays
    Sufr,
    /// genedex's FM-index
    Genedex,
    /// A scan, with no index
    Ripgrep,
}

impl Contender {
    pub fn label(self) -> &'static str {
        match self {
            Self::Coverdex => "coverdex",
            Self::CoverdexDirect => "coverdex, direct I/O",
            Self::CoverdexRoomy => "coverdex, 8 GiB",
            Self::CoverdexOneThread => "coverdex, 8 GiB, 1 thread",
            Self::Libsais => "libsais array",
            Self::LibsaisRam => "libsais array, in RAM",
            Self::InfiniGram => "infini-gram",
            Self::InfiniGramDefault => "infini-gram, defaults",
            Self::Sufr => "sufr",
            Self::Genedex => "genedex",
            Self::Ripgrep => "ripgrep",
        }
    }

    pub fn is_ours(self) -> bool {
        self <= Self::CoverdexOneThread
    }

    pub fn builds(self) -> bool {
        !matches!(self, Self::LibsaisRam | Self::InfiniGramDefault | Self::Ripgrep)
    }

    /// The contender whose index it queries, if it queries one.
    pub fn index(self) -> Option<Self> {
        match self {
            Self::CoverdexRoomy | Self::CoverdexOneThread | Self::Ripgrep => None,
            Self::CoverdexDirect => Some(Self::Coverdex),
            Self::LibsaisRam => Some(Self::Libsais),
            Self::InfiniGramDefault => Some(Self::InfiniGram),
            _ => Some(self),
        }
    }

    /// Whether its queries are timed with the cache `warm`, or cold.
    pub fn is_timed(self, warm: bool) -> bool {
        match self {
            Self::CoverdexRoomy | Self::CoverdexOneThread => false,
            Self::CoverdexDirect => !warm,
            Self::LibsaisRam | Self::InfiniGramDefault => warm,
            _ => true,
        }
    }

    /// Whether it answers nothing until its whole index is in memory.
    pub fn loads_whole(self) -> bool {
        self == Self::Genedex
    }

    /// The tar's prefix is there for the peers that cannot index all of it.
    pub fn is_entered_for(self, corpus: Name) -> bool {
        let is_variant = self.is_ours() && self != Self::Coverdex;
        corpus != Name::Tokens && !(corpus == Name::LinuxPrefix && is_variant)
    }
}
