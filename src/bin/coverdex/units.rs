//! Numbers as people read them.

use indicatif::{BinaryBytes, HumanCount};

pub fn bytes(bytes: u64) -> String {
    BinaryBytes(bytes).to_string()
}

pub fn number(number: u64) -> String {
    HumanCount(number).to_string()
}

/// A number and its noun, such as `1 document` or `1,024 symbols`.
pub fn many(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", number(count), if count == 1 { "" } else { "s" })
}
