//! The phases of a build, and the plan that divides memory between them.

pub(crate) mod disk;
pub(crate) mod ingest;
pub(crate) mod jumps;
pub(crate) mod layers;
pub(crate) mod order;
mod phase;
pub(crate) mod plan;
pub(crate) mod screen;
pub(crate) mod segment;
pub(crate) mod shortcuts;
pub(crate) mod tree;
mod workspace;

pub(crate) use self::workspace::{Watcher, Workspace};
