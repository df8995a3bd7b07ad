//! Querying an open index: each kind of query, over all of its segments.

mod count;
mod documents;
mod info;
mod lce;
mod locate;
mod matches;
mod open;
mod pattern;
mod verify;

pub use self::documents::Document;
pub use self::info::{Info, SegmentInfo};
pub use self::locate::{Hit, Hits};
pub use self::matches::{Match, Matches};
pub(crate) use self::open::chosen_storage;
pub use self::open::{Index, OpenOptions};
pub use self::pattern::{Pattern, QueryOptions};
pub use self::verify::Verification;
