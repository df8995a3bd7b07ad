//! Counting, locating and matching.

pub(crate) mod count;
mod jump;
pub(crate) mod locate;
pub(crate) mod matching;
pub(crate) mod needle;
pub(crate) mod seeker;
mod sieve;
mod strategy;
mod witness;

pub use self::strategy::Strategy;
