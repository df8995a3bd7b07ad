//! Files and formats in, documents out.

mod options;

pub use self::options::{Format, InputOptions};
