//! The integration tests, in one binary so that they link once.

mod baselines;
#[cfg(feature = "cli")]
mod command;
mod honesty;
mod inputs;
mod lce;
mod locate;
mod reliability;
mod search;
mod support;
