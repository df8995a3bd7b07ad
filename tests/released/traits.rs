//! The traits that each public type has. Losing one stops this file from compiling.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::iter::FusedIterator;
use std::str::FromStr;

use coverdex::{
    BlockCounts, Builder, Document, Error, ErrorKind, Estimate, FileStorage, Format, FreeSpace,
    Hit, Hits, Index, Info, Input, InputOptions, IoStats, Mapping, Match, Matches, MemoryStorage,
    OpenOptions, Pattern, Patterns, PhaseStats, Progress, Queries, QueryOptions, ReadRequest,
    Report, Sampling, SegmentInfo, Strategy, SymbolKind, Symbols, Verification,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

macro_rules! have {
    ([$($bounds:tt)+] $($types:ty),+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            $(check::<$types>();)+
        };
    };
}

have!([Debug] Input<'static>, ReadRequest<'static>);
have!([Debug + Send] Hits, Matches<'static>, Patterns, Queries);
have!([Debug + Send + Sync] Error, Mapping, Verification);
have!([Debug + Send + Sync + Clone]
    Builder, FileStorage, Index, MemoryStorage, OpenOptions, Progress, Report);
have!([Debug + Send + Sync + Clone + Eq]
    BlockCounts, Document, ErrorKind, Estimate, Format, FreeSpace, Hit, Info, InputOptions, IoStats,
    Match, Pattern<'static>, PhaseStats, QueryOptions, Sampling, SegmentInfo, Strategy, SymbolKind,
    Symbols);
have!([Copy + PartialEq]
    BlockCounts, ErrorKind, Format, FreeSpace, Hit, Match, Progress, Sampling, Strategy, SymbolKind);
have!([Default]
    BlockCounts, Builder, FileStorage, Format, InputOptions, IoStats, MemoryStorage, OpenOptions,
    PhaseStats, Progress, QueryOptions, Sampling, Strategy, SymbolKind, Verification);
have!([Hash] ErrorKind, Format, Hit, Match, Pattern<'static>, Strategy, SymbolKind, Symbols);
have!([Ord] Hit, Match);
have!([Display] Error, Format);
have!([std::error::Error] Error);
have!([FromStr<Err = Error>] Format, Strategy);
have!([FusedIterator<Item = coverdex::Result<Hit>>] Hits);
have!([FusedIterator<Item = coverdex::Result<Match>>] Matches<'static>);
have!([Serialize]
    BlockCounts, Estimate, Format, Info, InputOptions, IoStats, PhaseStats, Sampling, SegmentInfo,
    SymbolKind);
have!([DeserializeOwned] Sampling);
