//! Counting, locating and matching.

pub(crate) mod count;
pub(crate) mod locate;
mod strategy;

pub use self::strategy::Strategy;
