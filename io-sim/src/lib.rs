//! Runs coverdex's own build and query code on a simulated disk, and sets the blocks that it
//! moves beside the bounds of Munro, Navarro and Nekrich (arXiv 1712.07431).
//!
//! A [`Setting`] fixes the text and the machine. A [`Measure`] is one operation with its bound.
//! A [`Sweep`] takes some measures along one [`Axis`].
//!
//! ```
//! use io_sim::{Rig, Setting, measures};
//!
//! let setting = Setting { symbols: 20_000, ..Setting::default() };
//! let count = measures::COUNT.observe(&mut Rig::default(), &setting)?;
//! assert!(count.cost.blocks() < 20.0 * count.bound.unwrap());
//! # Ok::<(), anyhow::Error>(())
//! ```

pub mod bounds;
pub mod check;
mod disk;
pub mod measures;
mod operations;
pub mod output;
mod rig;
mod sample;
mod setting;
pub mod standard;
mod sweep;

pub use disk::{Cost, SimulatedDisk};
pub use measures::Measure;
pub use rig::Rig;
pub use setting::{Axis, Setting, Source};
pub use sweep::{Outcome, Point, Series, Sweep, run_all};
