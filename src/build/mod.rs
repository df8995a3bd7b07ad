//! The phases of a build, and the plan that divides memory between them.

mod workspace;

pub(crate) use self::workspace::{Watcher, Workspace};
