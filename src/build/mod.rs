//! The phases of a build, and the plan that divides memory between them.
