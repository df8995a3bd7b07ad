//! A look at the inputs before they are read: which files, about how much text, and a fingerprint.

use std::ops::Range;
use std::path::Path;

use crc32fast::Hasher;

use super::detect;
use super::file::{self, Reading, Role};
use super::listing::{Entry, Listing, Request, Source};
use super::notes::Notes;
use super::options::{Format, InputOptions};
use super::source::{Input, Origin};
use crate::text::Text;
use crate::{Error, Result};

/// About how many times larger text is than its compressed file.
const TYPICAL_COMPRESSION: u64 = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Survey {
    /// A guess at the length of the text. What comes through a pipe or an iterator is left out.
    pub symbols: u64,
    /// A length that the text surely reaches.
    pub least_symbols: u64,
    /// A guess at the bits in a code.
    pub width: u32,
    /// A hash of the options and of this shard's paths, sizes and times. An input that can be read
    /// only once has none.
    pub stamp: Option<u64>,
    /// A hash of the options and of all shards' paths and sizes.
    pub listing: u64,
}

/// What a survey of files leaves for reading them.
pub(super) struct Surveyed {
    pub listing: Listing,
    /// Which entries of the listing to read, and their bytes.
    pub wanted: Range<u64>,
    pub bytes: u64,
    /// The format that has most bytes among all shards' files, if any has a size.
    pub main_format: Option<Format>,
    pub notes: Notes,
}

impl Input<'_> {
    /// Lists the files, and fails if one that was named is missing. A long list spills to `tmp`.
    pub(crate) fn survey(
        &mut self,
        options: &InputOptions,
        memory: usize,
        tmp: Option<&Path>,
    ) -> Result<Survey> {
        options.check()?;
        match &self.origin {
            Origin::Paths(paths) => {
                let (excluded, skip_bad) = (&self.excluded, options.skip_bad);
                let mut notes = Notes::default();
                let request = Request { paths, excluded, skip_bad, memory, tmp };
                let listing = Listing::new(&request, &mut notes)?;
                let wanted = self.shard.map_or(Ok(0..u64::MAX), |shard| share(&listing, shard))?;
                let mut surveyed = Surveyed { listing, wanted, bytes: 0, main_format: None, notes };
                let survey = surveyed.measure(options, memory)?;
                self.surveyed = Some(surveyed);
                Ok(survey)
            }
            Origin::Given(_) => Ok(Survey { width: 8, ..Survey::default() }),
            Origin::Stored(segments) => {
                segments.folders().try_fold(Survey::default(), |sum, folder| {
                    let shape = Text::open(&folder)?.shape();
                    Ok(Survey {
                        symbols: sum.symbols + shape.len,
                        width: sum.width.max(shape.width),
                        ..sum
                    })
                })
            }
        }
    }
}

impl Surveyed {
    fn measure(&mut self, options: &InputOptions, memory: usize) -> Result<Survey> {
        let mut all = Hasher::new();
        all.update(&serde_json::to_vec(options).unwrap_or_default());
        let (mut own, mut repeatable, mut survey) = (all.clone(), true, Survey::default());
        let (mut weights, mut count) = ([0; Format::NAMES.len()], 0);
        for entry in self.listing.entries() {
            let entry = entry?;
            let (format, unpacked) = guess(&entry, options, memory);
            // FASTA and FASTQ weigh together against all else.
            weights[if format.is_sequence() { Format::Fasta } else { format } as usize] += unpacked;
            let size = entry.size.to_le_bytes();
            [&entry.path[..], b"\0", &size].iter().for_each(|part| all.update(part));
            if self.wanted.contains(&count) {
                let modified = entry.modified.to_le_bytes();
                [&entry.path[..], b"\0", &size, &modified].iter().for_each(|part| own.update(part));
                repeatable &= entry.source != Source::Stream;
                self.bytes += entry.size;
                let (symbols, least) = match format {
                    Format::Raw => (unpacked, entry.size),
                    // UTF-16 halves as it is decoded.
                    Format::Text => (unpacked, entry.size / 2),
                    Format::Fastq | Format::U16 => (unpacked / 2, 0),
                    Format::U32 => (unpacked / 4, 0),
                    _ => (unpacked, 0),
                };
                survey.symbols += symbols;
                survey.least_symbols += least;
            }
            count += 1;
        }
        let formats = Format::NAMES.iter().map(|&(format, _)| format).rev();
        let heaviest = formats.max_by_key(|&format| weights[format as usize]);
        self.main_format = heaviest.filter(|&format| weights[format as usize] > 0);
        survey.width = match self.main_format {
            Some(Format::Fasta) => 4,
            Some(Format::U16) => 16,
            Some(Format::U32) => 18,
            _ => 8,
        };
        let finish = |hasher: Hasher| count << 32 | u64::from(hasher.finalize());
        Ok(Survey { stamp: repeatable.then(|| finish(own)), listing: finish(all), ..survey })
    }
}

/// A file's format and its unpacked size, as far as they show without reading it all.
fn guess(entry: &Entry, options: &InputOptions, memory: usize) -> (Format, u64) {
    let (extension, is_packed) = detect::extension(entry.path());
    let opened = || file::open(entry.path(), Reading { options, memory, role: Role::Named }).ok();
    let format = match (options.format, detect::by_extension(&extension)) {
        (Format::Auto, Some(format)) if extension != "npy" => Some(format),
        (Format::Auto, _) if entry.source == Source::Named => opened().map(|file| file.format()),
        (Format::Auto, None) if extension == "json" => Some(Format::Jsonl),
        (Format::Auto, format) => format,
        (format, _) => Some(format),
    };
    let format = format.unwrap_or(Format::Text);
    let factor = if is_packed && format != Format::Raw { TYPICAL_COMPRESSION } else { 1 };
    (format, entry.size.saturating_mul(factor))
}

/// The entries of shard `number` of `count`. With all files laid end to end, each goes to the
/// shard that holds its middle, except that no shard stays empty while there are files enough.
fn share(listing: &Listing, (number, count): (u64, u64)) -> Result<Range<u64>> {
    let weight = |entry: Result<Entry>| match entry? {
        Entry { source: Source::Stream, .. } => {
            Err(Error::argument("standard input and pipes cannot be shared among shards"))
        }
        entry => Ok(u128::from(entry.size) + 1),
    };
    let (mut files, mut total) = (0, 0);
    for entry in listing.entries() {
        (files, total) = (files + 1, total + weight(entry)?);
    }
    let (mut wanted, mut before, mut next_empty) = (0..0, 0, 0);
    for (index, entry) in (0..).zip(listing.entries()) {
        let weight = weight(entry)?;
        let by_size = ((before + weight / 2) * u128::from(count) / total) as u64;
        let shard = by_size.max(count.saturating_sub(files - index)).min(next_empty);
        wanted.start += u64::from(shard < number);
        wanted.end += u64::from(shard <= number);
        (before, next_empty) = (before + weight, shard + 1);
    }
    Ok(wanted)
}
