//! One HTML file with every plot and table, and the same data as CSV and JSON beside it.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::plot::{Quantity, plot};
use super::{Table, csv, json};
use crate::Outcome;

/// Writes `report.html`, `results.csv` and `results.json`, and gives the path of the first.
pub fn write_report(outcomes: &[Outcome], folder: &Path) -> Result<PathBuf> {
    let report = folder.join("report.html");
    save(&report, &html(outcomes)?)?;
    save(&folder.join("results.csv"), &csv(outcomes))?;
    save(&folder.join("results.json"), &json(outcomes))?;
    Ok(report)
}

/// Writes a file, and the folders above it.
pub(super) fn save(path: &Path, content: &str) -> Result<()> {
    let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    folder
        .and_then(|()| fs::write(path, content))
        .with_context(|| format!("cannot write {}", path.display()))
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

fn html(outcomes: &[Outcome]) -> Result<String> {
    let (mut links, mut sections) = (String::new(), String::new());
    for outcome in outcomes {
        let (name, title) = (outcome.sweep.name, escaped(&outcome.sweep.title));
        links += &format!("<a href=\"#{name}\">{title}</a>\n");
        sections += &format!("<h2 id=\"{name}\">{title}</h2>\n");
        sections += &format!("<p class=\"setting\">{}</p>\n", escaped(&outcome.sweep.caption()));
        sections += &plot(outcome, Quantity::Blocks)?;
        if outcome.points.iter().any(|point| point.ratio.is_some()) {
            sections += &plot(outcome, Quantity::Ratio)?;
        }
        sections += "<details><summary>Table</summary><table>\n";
        for (number, row) in Table::detailed(outcome).rows().iter().enumerate() {
            let tag = if number == 0 { "<th>" } else { "<td>" };
            sections += "<tr>";
            sections.extend(row.iter().map(|cell| format!("{tag}{}", escaped(cell))));
            sections += "\n";
        }
        sections += "</table></details>\n";
    }
    Ok(format!("{}<nav>\n{links}</nav>\n{sections}</html>\n", include_str!("report.html")))
}
