//! Finding every *window* of `L` symbols that occurs twice, in a fixed budget.
//!
//! The sampled order shows only repeats longer than a period of the cover, so this works on the
//! text alone. Equal windows have equal minimizers, and so meet if windows are distributed by
//! minimizer:
//!
//! 1. `distribute` scans the `corpus`. `minimizers` cuts it into *pieces* (super-k-mers), runs of
//!    consecutive windows with one minimizer, and each piece goes to a bucket on disk.
//! 2. `settle` loads a bucket into a `dictionary` of distinct pieces. Within each *group* of pieces
//!    with one minimizer, `windows` finds the equal windows. A bucket that is too large is split.
//! 3. `marks` sorts the repeated windows by position, and `spans` merges them.
//!
//! Hashes only group. Two windows are equal when a comparison of their symbols says so.
//!
//! **Bytes moved:** the text once, and the pieces twice. At `L` = 100 those are about four times
//! the text.

mod corpus;
mod dictionary;
mod distribute;
mod finder;
mod marks;
mod minimizers;
mod passages;
mod piece;
mod plan;
mod settle;
mod slots;
mod spans;
mod windows;

pub use self::finder::RepeatFinder;
pub use self::passages::RepeatedPassage;
pub use self::spans::{Repeat, RepeatSummary, Repeats};
