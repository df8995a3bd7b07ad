//! Near matches: occurrences with a few substitutions, of a pattern whose positions may each
//! allow several symbols.
//!
//! If disjoint pieces of the pattern are allowed `e₁, e₂, …` mismatches, and `Σ (eᵢ + 1)` is more
//! than the pattern's `k`, then every match keeps one piece within its allowance. So all spellings
//! of these *seeds* are searched for exactly, and the text around each hit is compared. A short
//! pattern takes overlapping seeds, which are rarer. Where all would be too frequent, the text is
//! scanned instead. So is a text that is short for the number of patterns, once for all of them.

mod motif;
mod plan;
mod search;
mod shared;

pub(crate) use self::motif::Motif;
pub(crate) use self::plan::{MAX_WORK, NearPlan};
pub(crate) use self::search::NearPlaces;
