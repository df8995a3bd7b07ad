//! Querying an open index: each kind of query, over all of its segments.

mod allowance;
mod context;
mod count;
mod docs;
mod documents;
mod files;
mod hints;
mod hit;
mod info;
mod lce;
mod lines;
mod locate;
mod matches;
mod names;
mod near;
mod next;
mod open;
mod options;
mod overlap;
mod pattern;
mod pattern_files;
mod regions;
mod sample;
mod segments;
mod strands;
mod tokens;
mod verify;

#[cfg(feature = "serve")]
pub(crate) use self::context::continues_character;
pub use self::docs::{Docs, DocsOptions, DocumentCounts};
pub use self::documents::Document;
pub use self::hit::Hit;
pub use self::info::{Info, SegmentInfo};
pub use self::lines::{Line, LineFinder};
pub use self::locate::Hits;
pub use self::matches::{Match, Matches, QueryStream, StreamedQuery};
pub use self::next::{Next, NextOptions};
pub use self::open::{Index, OpenOptions};
pub(crate) use self::open::{MIN_QUERY_MEMORY, chosen_storage};
pub use self::options::QueryOptions;
pub use self::overlap::Overlap;
pub use self::pattern::Pattern;
pub use self::pattern_files::{Notation, PatternFile};
pub use self::regions::{Region, Regions};
pub use self::strands::Strand;
pub use self::verify::Verification;
