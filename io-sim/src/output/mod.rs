//! Outcomes as tables, data files, plots, a report, and the figures of a Markdown page.

mod data;
mod page;
mod plot;
mod report;
mod table;

pub use self::data::{csv, json};
pub use self::page::update_page;
pub use self::plot::PALETTE;
pub use self::report::write_report;
pub use self::table::{Table, figure};
