//! Counting, locating and matching.
