//! The phases of a build, and the plan that divides memory between them.

pub(crate) mod ingest;
pub(crate) mod layers;
mod order;
pub(crate) mod tree;
mod workspace;

pub(crate) use self::workspace::{Watcher, Workspace};
