//! The phases of a build, and the plan that divides memory between them.

pub(crate) mod tree;
mod order;
mod workspace;

pub(crate) use self::workspace::{Watcher, Workspace};
