//! Reporting: from a search's ranges of rows to places in documents, within a memory budget.
//!
//! An index for fast locating reads each range as it is stored, in `occ / B` blocks. The compact
//! one walks batches of rows back to the leaves. Either scans the text when that is cheaper.

mod places;
mod positions;
mod rows;
mod scan;

pub(crate) use self::places::{Place, Places, Request};
pub(super) use self::positions::Positions;
