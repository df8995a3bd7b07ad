//! The integration tests, in one binary so that they link once.

mod baselines;
#[cfg(feature = "cli")]
mod command;
mod honesty;
mod inputs;
mod jumps;
mod lce;
mod locate;
mod matching;
mod reliability;
mod savings;
mod search;
mod support;
