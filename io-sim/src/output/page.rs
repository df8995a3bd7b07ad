//! Keeps the figures of a Markdown page current.
//!
//! What stands between `<!-- io-sim NAME -->` and `<!-- end -->` is replaced by that experiment's
//! plot and table. The name `check` stands for the table of ratios and limits.

use std::path::Path;

use anyhow::{Context, Result};

use super::Table;
use super::plot::{Quantity, plot};
use super::report::save;
use crate::Outcome;

const START: &str = "<!-- io-sim ";
const END: &str = "<!-- end -->";

/// Rewrites `page`, and puts its plots in the folder of the same name without the extension.
pub fn update_page(page: &Path, outcomes: &[Outcome], check: &Table) -> Result<()> {
    let shown = page.display();
    let old = std::fs::read_to_string(page).with_context(|| format!("cannot read {shown}"))?;
    let (folder, mut pieces) = (page.with_extension(""), old.split(START));
    let mut new = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let name = piece.split(' ').next().unwrap_or_default();
        let (_, rest) =
            piece.split_once(END).with_context(|| format!("{shown}: {name} lacks {END}"))?;
        let content = if name == "check" {
            check.to_string()
        } else {
            let outcome = outcomes.iter().find(|outcome| outcome.sweep.name == name);
            let outcome =
                outcome.with_context(|| format!("{shown}: no experiment is called {name}"))?;
            save(&folder.join(format!("{name}.svg")), &plot(outcome, Quantity::Blocks)?)?;
            let (sweep, link) = (&outcome.sweep, folder.file_name().unwrap_or_default().display());
            let (title, caption, table) = (&sweep.title, sweep.caption(), Table::compact(outcome));
            format!("*{title}: {caption}.*\n\n![{title}]({link}/{name}.svg)\n\n{table}")
        };
        new += &format!("{START}{name} -->\n{content}\n{END}{rest}");
    }
    save(page, &new)
}
