//! Hints on standard error about patterns that found nothing. They change no result.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use coverdex::Index;

use crate::failure::Result;
use crate::output::{tell, warn};
use crate::patterns::Query;
use crate::units::many;

/// Further hints are only counted, so that a long file of patterns cannot flood the terminal.
const SHOWN: u64 = 5;

/// Counts the hints of one command, and says at its end how many were left out.
#[derive(Default)]
pub struct Hints(AtomicU64);

impl Hints {
    /// Hears that `query` was not found.
    pub fn absent(&self, index: &Index, query: &Query) -> Result<()> {
        let hint = match query.names_a_file {
            true => {
                Some("it is the name of a file; put -f before it to read patterns there".into())
            }
            false => index.hint(query.pattern())?,
        };
        if let Some(hint) = hint
            && self.0.fetch_add(1, Relaxed) < SHOWN
        {
            tell(format_args!("hint: pattern {} was not found: {hint}", query.label.column()));
        }
        Ok(())
    }
}

impl Drop for Hints {
    fn drop(&mut self) {
        if let left_out @ 1.. = self.0.get_mut().saturating_sub(SHOWN) {
            tell(format_args!("hint: the like holds for {}", many(left_out, "further pattern")));
        }
    }
}

/// Warns of `--both-strands` on a text that has none.
pub fn check_strands(index: &Index) -> Result<()> {
    if index.kind() == coverdex::SymbolKind::Byte && !index.holds_nucleotides()? {
        warn([format_args!(
            "{}: it holds no DNA or RNA, so a hit of the reverse complement means nothing; \
             leave out --both-strands",
            index.path().display()
        )]);
    }
    Ok(())
}
