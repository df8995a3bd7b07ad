//! Counting, locating and matching.

pub(crate) mod count;
mod strategy;

pub use self::strategy::Strategy;
