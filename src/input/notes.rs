//! The account of a reading: what was read as what, what was left out, and what was odd. It is
//! gathered so that a million odd files give one line.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use super::concern::Concern;
use super::format::Format;
use super::options::InputOptions;
use crate::{Error, ErrorKind, Result};

/// How many skipped records and files are reported one by one.
const MAX_LISTED: usize = 100;

#[derive(Debug, Default)]
pub(super) struct Notes {
    /// How often each concern came up, and where first.
    concerns: BTreeMap<Concern, (u64, String)>,
    /// The first bad records and files, and the number of all.
    listed: Vec<String>,
    skipped: u64,
    /// Warnings that stand by themselves.
    remarks: Vec<String>,
    /// The files read, by the name of their format.
    files: BTreeMap<&'static str, u64>,
    /// What was left out as a matter of course, by what one of them is called.
    left_out: BTreeMap<&'static str, u64>,
    pub archives: u64,
    pub documents: u64,
    /// Whether any file had fields, and whether any record of those was looked at.
    has_fields: bool,
    pub has_records: bool,
    /// The paths of the fields that some record has.
    pub found_fields: BTreeSet<String>,
    /// Whether any file was decoded as the options say.
    pub used_encoding: bool,
}

impl Notes {
    pub fn add(&mut self, concern: Concern, count: u64, place: impl Display) {
        if count > 0 {
            self.concerns.entry(concern).or_insert_with(|| (0, place.to_string())).0 += count;
            concern.left_out().into_iter().for_each(|what| self.leave_out(what, count));
        }
    }

    pub fn skip(&mut self, what: impl Display) {
        self.skipped += 1;
        if self.listed.len() < MAX_LISTED {
            self.listed.push(what.to_string());
        }
    }

    pub fn remark(&mut self, warning: String) {
        self.remarks.push(warning);
    }

    pub fn leave_out(&mut self, what: &'static str, count: u64) {
        if count > 0 {
            *self.left_out.entry(what).or_default() += count;
        }
    }

    pub fn count_file(&mut self, format: Format) {
        *self.files.entry(format.name()).or_default() += 1;
        self.has_fields |= format.has_fields();
    }

    /// Looks back on a finished reading. It fails if the input held something and gave nothing, or
    /// if a field that was asked for is nowhere. For a mere share of an input those are warnings.
    pub fn conclude(&mut self, options: &InputOptions, is_share: bool) -> Result<()> {
        let given = options.as_given();
        if !self.files.is_empty() && given.encoding.is_some() && !self.used_encoding {
            self.remark(
                "--encoding had no effect: each file is binary or has a byte-order mark".into(),
            );
        }
        if given.unpack && self.archives == 0 && !is_share {
            self.remark("--unpack had no effect: no file is a tar or zip archive".into());
        }
        match self.find_failure(given) {
            Some(cause) if is_share => self.remark(format!("in this shard, {cause}")),
            Some(cause) => return Err(Error::new(ErrorKind::InvalidInput, cause)),
            None => {}
        }
        Ok(())
    }

    fn find_failure(&self, given: &InputOptions) -> Option<String> {
        let mut asked = given
            .field
            .iter()
            .chain(&given.fields)
            .chain(&given.id_field)
            .chain(&given.keep)
            .peekable();
        let cause = if self.documents == 0 && (self.skipped > 0 || !self.left_out.is_empty()) {
            format!("nothing was found to read: {}", self.summary())
        } else if asked.peek().is_some() && !self.has_fields && !self.files.is_empty() {
            return Some(no_fields(given, &self.summary()) + &self.first_skipped());
        } else {
            let missing =
                asked.find(|path| self.has_records && !self.found_fields.contains(*path))?;
            format!("no record has a value in the field {missing:?}")
        };
        let reasons = self.concerns.iter().filter(|(concern, _)| concern.left_out().is_some());
        let reasons = reasons.map(|(concern, found)| format!("; {}", line(*concern, found)));
        Some(cause + &self.first_skipped() + &reasons.collect::<String>())
    }

    fn first_skipped(&self) -> String {
        self.listed.first().map(|first| format!("; it {first}")).unwrap_or_default()
    }

    /// What was read as what, and what was left out, in one line.
    pub fn summary(&self) -> String {
        let many =
            |count: u64, what: &str| format!("{count} {what}{}", if count == 1 { "" } else { "s" });
        let read =
            self.files.iter().map(|(name, &count)| format!("{} as {name}", many(count, "file")));
        let mut summary = match read.collect::<Vec<_>>().join(", ") {
            list if list.is_empty() => "read no file".to_owned(),
            list => format!("read {list}"),
        };
        if self.archives > 0 {
            summary += &format!("; unpacked {}", many(self.archives, "archive"));
        }
        let mut left_out: Vec<_> =
            self.left_out.iter().map(|(what, &count)| many(count, what)).collect();
        left_out.extend((self.skipped > 0).then(|| many(self.skipped, "bad input")));
        if !left_out.is_empty() {
            summary += &format!("; left out {}", left_out.join(", "));
        }
        summary
    }

    /// A line for each thing that the user should know.
    pub fn warnings(&self) -> Vec<String> {
        let mut lines = self.listed.clone();
        if self.skipped > 0 {
            let cut = self.skipped > MAX_LISTED as u64;
            let listed =
                if cut { format!(", the first {MAX_LISTED} listed") } else { String::new() };
            lines.push(format!("bad records or files skipped: {}{listed}", self.skipped));
        }
        lines.extend(self.concerns.iter().map(|(concern, found)| line(*concern, found)));
        lines.extend_from_slice(&self.remarks);
        lines
    }
}

fn line(concern: Concern, (count, first): &(u64, String)) -> String {
    let (what, advice) = concern.describe();
    format!("{what}: {count} (first: {first}); {advice}")
}

/// The message for fields that were asked of files which have none. `found` says what they are.
pub(super) fn no_fields(given: &InputOptions, found: &str) -> String {
    let flag = match given.id_field {
        _ if given.names_fields() => "--field",
        Some(_) => "--id-field",
        None => "--keep",
    };
    format!(
        "{flag} applies to JSON Lines, CSV, Parquet and Arrow, and no file is one ({found}); \
         drop it, or pass --format"
    )
}
