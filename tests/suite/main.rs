//! The integration tests, in one binary so that they link once.

mod baselines;
mod lce;
mod locate;
mod search;
mod support;
