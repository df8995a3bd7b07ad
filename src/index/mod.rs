//! The public face of an index: building, opening, growing and checking one.

mod builder;
mod checkpoint;
mod count;
mod documents;
mod estimate;
#[cfg(feature = "lab")]
mod forge;
mod info;
mod job;
mod join;
mod lce;
mod limits;
mod locate;
mod manifest;
mod matches;
mod pattern;
mod progress;
mod reader;
mod record;
mod sampling;
mod scratch;
mod site;
mod verify;
mod write;

pub use self::builder::{Builder, Report};
pub use self::documents::Document;
pub use self::estimate::Estimate;
#[cfg(feature = "lab")]
pub use self::forge::forge;
pub use self::info::{Info, SegmentInfo};
pub use self::locate::{Hit, Hits};
pub use self::matches::{Match, Matches};
pub use self::pattern::{Pattern, QueryOptions};
pub use self::progress::Progress;
pub use self::reader::{Index, OpenOptions};
pub use self::sampling::Sampling;
pub use self::verify::Verification;
