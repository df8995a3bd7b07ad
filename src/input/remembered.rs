//! What an index remembers of how its inputs were read, so that `add` can read the same way.

use serde::{Deserialize, Serialize};

use super::format::Format;
use super::options::InputOptions;

/// A part of the manifest. What is at its default is not written.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Remembered {
    /// By name, so that a format of a later release leaves the manifest readable.
    #[serde(skip_serializing_if = "is_default")]
    format: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    fields: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    id_field: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    keep: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub separator_token: Option<u32>,
    #[serde(skip_serializing_if = "is_default")]
    encoding: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    unpack: bool,
    #[serde(skip_serializing_if = "is_default")]
    include: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    exclude: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    gitignore: bool,
    #[serde(skip_serializing_if = "is_default")]
    follow_links: bool,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Remembered {
    pub(super) fn of(options: &InputOptions) -> Self {
        Self {
            format: (options.format != Format::Auto).then(|| options.format.to_string()),
            fields: if options.names_fields() { options.field_paths() } else { Vec::new() },
            id_field: options.id_field.clone(),
            keep: options.keep.clone(),
            separator_token: options.separator_token,
            encoding: options.encoding.clone(),
            unpack: options.unpack,
            include: options.include.clone(),
            exclude: options.exclude.clone(),
            gitignore: options.gitignore,
            follow_links: options.follow_links,
        }
    }

    /// `given`, with these options in the place of each that it leaves at its default.
    pub(super) fn fill_in(&self, given: &InputOptions) -> InputOptions {
        fn or<T: Clone + Default + PartialEq>(given: &T, remembered: &T) -> T {
            if is_default(given) { remembered } else { given }.clone()
        }
        let format = self.format.as_ref().and_then(|name| name.parse().ok()).unwrap_or_default();
        // Fields ask for records, whatever the build's own files were.
        let keeps_format = !given.names_fields() || Format::has_fields(format);
        InputOptions {
            format: if keeps_format { or(&given.format, &format) } else { given.format },
            fields: if given.names_fields() { &given.fields } else { &self.fields }.clone(),
            id_field: or(&given.id_field, &self.id_field),
            keep: or(&given.keep, &self.keep),
            separator_token: or(&given.separator_token, &self.separator_token),
            encoding: or(&given.encoding, &self.encoding),
            unpack: given.unpack || self.unpack,
            include: or(&given.include, &self.include),
            exclude: or(&given.exclude, &self.exclude),
            gitignore: given.gitignore || self.gitignore,
            follow_links: given.follow_links || self.follow_links,
            given: Some(Box::new(given.clone())),
            ..given.clone()
        }
    }

    fn flags(&self) -> Vec<String> {
        let valued = |flag: &'static str| move |value: &String| format!("{flag} {value}");
        let switches = [
            (self.unpack, "--unpack"),
            (self.gitignore, "--gitignore"),
            (self.follow_links, "--follow-links"),
        ];
        (self.format.iter().map(valued("--format")))
            .chain(self.fields.iter().map(valued("--field")))
            .chain(self.id_field.iter().map(valued("--id-field")))
            .chain(self.keep.iter().map(valued("--keep")))
            .chain(self.separator_token.map(|id| format!("--separator-token {id}")))
            .chain(self.encoding.iter().map(valued("--encoding")))
            .chain(self.include.iter().map(valued("--include")))
            .chain(self.exclude.iter().map(valued("--exclude")))
            .chain(switches.iter().filter(|(is_on, _)| *is_on).map(|&(_, flag)| flag.to_owned()))
            .collect()
    }

    /// The line that tells the user which of `options` were inherited, if any were.
    pub(super) fn tell_inherited(options: &InputOptions) -> Option<String> {
        let (mut flags, given) = (Self::of(options).flags(), Self::of(options.as_given()).flags());
        flags.retain(|flag| !given.contains(flag));
        let flags = Some(flags.join(" ")).filter(|flags| !flags.is_empty())?;
        Some(format!("read as the index was built, with {flags}; --no-inherit turns that off"))
    }
}
