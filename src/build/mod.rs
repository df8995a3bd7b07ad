//! The phases of a build, and the plan that divides memory between them.

pub(crate) mod ingest;
pub(crate) mod jumps;
pub(crate) mod layers;
pub(crate) mod order;
pub(crate) mod plan;
pub(crate) mod segment;
pub(crate) mod tree;
mod workspace;

pub(crate) use self::workspace::{Watcher, Workspace};
