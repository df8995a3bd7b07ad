//! The command, run as a user runs it.

mod bad_input;
mod building;
mod hints;
mod kept;
mod limits;
mod many_segments;
mod output;
mod queries;
mod questions;
mod reading;
mod removing;
mod repeats;
mod sandbox;
mod signals;
#[cfg(feature = "tokenizer")]
mod tokenizers;
