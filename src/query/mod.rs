//! Counting, locating and matching within one segment.
//!
//! [`Searcher`] is the way in. The other modules are its algorithms.

mod count;
mod descend;
mod found;
mod jump;
mod locate;
pub(crate) mod matching;
mod memo;
mod near;
mod needle;
mod next;
mod occurrences;
mod pattern;
mod pick;
mod prune;
mod row_starts;
mod searcher;
mod seeds;
mod spans;
mod stop;
mod strategy;
mod witness;

pub(crate) use self::found::RawMatches;
pub(crate) use self::locate::{Place, Places, Request};
pub(crate) use self::memo::SpanMemo;
pub(crate) use self::near::{MAX_WORK, Motif, NearPlaces, NearPlan};
pub(crate) use self::needle::{Needle, SymbolSource};
pub(crate) use self::next::Tally;
pub(crate) use self::occurrences::Occurrences;
pub(crate) use self::pattern::{CheckedPattern, SHORT_SPAN, fits};
pub(crate) use self::searcher::{Searcher, Settings};
pub(crate) use self::seeds::{ExactMatch, ProbeLengths};
pub use self::stop::Cancellation;
pub(crate) use self::stop::Stop;
pub use self::strategy::Strategy;
