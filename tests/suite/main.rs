//! The integration tests, in one binary so that they link once.

mod ancestors;
mod architecture;
mod baselines;
mod batches;
#[cfg(feature = "cli")]
mod command;
mod corpus;
mod docs;
mod honesty;
mod inputs;
mod jumps;
mod lce;
mod locate;
mod matching;
mod near;
mod next;
mod sample;
// These are never edited, so no later lint or style may ask for that.
#[allow(warnings, clippy::all)]
#[rustfmt::skip]
#[path = "../released/mod.rs"]
mod released;
mod query_options;
mod reliability;
mod repeats;
mod savings;
mod search;
mod strategy;

#[cfg(feature = "serve")]
mod serve;
mod support;
