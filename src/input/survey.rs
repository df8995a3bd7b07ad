//! A look at the inputs before they are read: which files, about how much text, and a fingerprint.

use std::collections::HashMap;
use std::ops::Range;

use crc32fast::Hasher;

use super::archive::{Archive, MemberKind};
use super::detect::{Content, FileName, Reading, recognise};
use super::format::Format;
use super::listing::{Entry, Listing, Provenance, Request};
use super::notes::{Notes, no_fields};
use super::raw_file::RawFile;
use super::select::{Selection, is_sidecar};
use super::stream::Allowance;
use crate::{Error, ErrorKind, Result};

/// About how many times larger text is than its compressed file, and than its Parquet file.
const TYPICAL_COMPRESSION: u64 = 4;
const TYPICAL_PARQUET: u64 = 2;

/// This many files are opened to see their format, and after them only those of [`LARGE`] bytes.
/// Any other is taken to be like the last one with its extension.
const OPENED: usize = 1000;
const LARGE: u64 = 4 << 20;

/// An archive is judged by this many members, or by as many as hold [`LARGE`] bytes.
const MEMBERS: usize = 64;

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
    pub selection: Selection,
    /// Which entries of the listing to read, and their bytes.
    pub wanted: Range<u64>,
    pub bytes: u64,
    /// The format that has most bytes among all shards' files, if any has a size.
    pub main_format: Option<Format>,
    /// Whether other shards read the other entries.
    pub is_share: bool,
    pub notes: Notes,
}

/// The bytes of each format. All formats of sequences weigh together.
#[derive(Default)]
struct Weights([u64; Format::NAMES.len()]);

impl Weights {
    fn add(&mut self, format: Format, bytes: u64) {
        let weight =
            &mut self.0[if format.is_sequence() { Format::Fasta } else { format } as usize];
        *weight = weight.saturating_add(bytes);
    }

    fn heaviest(&self) -> Option<Format> {
        let formats = Format::NAMES.iter().map(|&(format, _)| format).rev();
        formats.filter(|&format| self.0[format as usize] > 0).max_by_key(|&it| self.0[it as usize])
    }
}

impl Surveyed {
    /// Lists the files, and keeps share `number` of `count` if `shard` gives those.
    pub fn new(
        request: &Request,
        shard: Option<(u64, u64)>,
        reading: Reading,
    ) -> Result<(Self, Survey)> {
        let (mut notes, mut selection) = (Notes::default(), Selection::new(request.options)?);
        let listing = Listing::new(request, &mut selection, &mut notes)?;
        let wanted = shard.map_or(Ok(0..u64::MAX), |shard| share(&listing, shard))?;
        let is_share = shard.is_some_and(|(_, count)| count > 1);
        let mut surveyed =
            Self { listing, selection, wanted, bytes: 0, main_format: None, is_share, notes };
        let allowance = Allowance::new(request.memory, request.tmp, false);
        let guesser = Guesser {
            reading,
            allowance,
            opened: 0,
            by_extension: HashMap::new(),
            may_have_fields: false,
        };
        surveyed.measure(guesser).map(|survey| (surveyed, survey))
    }

    fn measure(&mut self, mut guesser: Guesser) -> Result<Survey> {
        let options = guesser.reading.options;
        let mut all = Hasher::new();
        all.update(&serde_json::to_vec(options).unwrap_or_default());
        let (mut own, mut repeatable, mut survey) = (all.clone(), true, Survey::default());
        let (mut weights, mut count) = (Weights::default(), 0);
        for entry in self.listing.entries() {
            let entry = entry?;
            let name = FileName::of(entry.path());
            let format = guesser.guess(&entry, &name);
            let is_packed = name.packing.is_some() && format != Format::Raw
                || options.unpack && name.extension() == "zip";
            let unpacked = entry.size.saturating_mul(match format {
                _ if is_packed => TYPICAL_COMPRESSION,
                Format::Parquet => TYPICAL_PARQUET,
                _ => 1,
            });
            if entry.provenance != Provenance::NamedSidecar {
                weights.add(format, unpacked);
            }
            let size = entry.size.to_le_bytes();
            [&entry.path[..], b"\0", &size].iter().for_each(|part| all.update(part));
            if self.wanted.contains(&count) {
                let modified = entry.modified.to_le_bytes();
                [&entry.path[..], b"\0", &size, &modified].iter().for_each(|part| own.update(part));
                repeatable &= entry.provenance != Provenance::Stream;
                self.bytes += entry.size;
                let (symbols, least) = match format {
                    // Of an archive, little may be wanted.
                    Format::Raw | Format::Text if options.unpack => (unpacked, 0),
                    Format::Raw => (unpacked, entry.size),
                    // UTF-16 halves as it is decoded.
                    Format::Text => (unpacked, entry.size / 2),
                    Format::Fastq | Format::Genbank | Format::U16 | Format::Megatron => {
                        (unpacked / 2, 0)
                    }
                    Format::U32 | Format::Ids => (unpacked / 4, 0),
                    _ => (unpacked, 0),
                };
                survey.symbols += symbols;
                survey.least_symbols += least;
            }
            count += 1;
        }
        self.main_format = weights.heaviest();
        let given = options.as_given();
        if let Some(format) = self.main_format.filter(|_| !guesser.may_have_fields)
            && (given.names_fields() || given.id_field.is_some() || !given.keep.is_empty())
        {
            let first = self.listing.entries().next().transpose()?.filter(|_| count == 1);
            let error = Error::new(
                ErrorKind::InvalidInput,
                no_fields(given, &format!("the input is {format}")),
            );
            return Err(first.into_iter().fold(error, |error, only| error.at(only.path())));
        }
        survey.width = match self.main_format {
            Some(Format::Fasta) => 4,
            Some(Format::U16 | Format::Megatron) => 16,
            Some(Format::U32 | Format::Ids) => 18,
            _ => 8,
        };
        let finish = |hasher: Hasher| count << 32 | u64::from(hasher.finalize());
        Ok(Survey { stamp: repeatable.then(|| finish(own)), listing: finish(all), ..survey })
    }
}

/// Tells the formats of files as far as they show without opening all.
struct Guesser<'a> {
    reading: Reading<'a>,
    allowance: Allowance,
    opened: usize,
    by_extension: HashMap<String, Format>,
    /// False as long as each file is known to have no fields.
    may_have_fields: bool,
}

impl Guesser<'_> {
    fn guess(&mut self, entry: &Entry, name: &FileName) -> Format {
        let is_opened =
            entry.provenance != Provenance::Stream && (self.opened < OPENED || entry.size >= LARGE);
        let content = is_opened.then(|| self.look_at(entry)).flatten();
        self.opened += usize::from(is_opened);
        self.may_have_fields |=
            content.is_none_or(|(format, is_sure)| format.has_fields() || !is_sure);
        if let Some((format, _)) = content {
            if self.by_extension.len() < OPENED {
                self.by_extension.insert(name.extension().to_owned(), format);
            }
            return format;
        }
        let chosen = Some(self.reading.options.format).filter(|&format| format != Format::Auto);
        let like_others = self.by_extension.get(name.extension()).copied();
        like_others.or(chosen).or(name.suggested_format()).unwrap_or(Format::Text)
    }

    /// The file's format, and whether that is sure. For an archive it is that of its first members.
    fn look_at(&self, entry: &Entry) -> Option<(Format, bool)> {
        let file = RawFile::open(entry.path(), false, &self.allowance).ok()?;
        let recognised = recognise(file, self.reading).ok()?;
        let mut archive = match recognised.content {
            // A file that fails at once shows no format, and its own error is the one to give.
            Content::Documents(format) => {
                return Some((format, recognised.file.reader.check_source().is_ok()));
            }
            Content::Archive(kind) => Archive::open(recognised.file, kind).ok()?,
        };
        let (mut weights, mut bytes) = (Weights::default(), 0_u64);
        for _ in 0..MEMBERS {
            let Ok(Some((path, kind))) = archive.next_member() else { break };
            let Some(Ok(member)) = (kind == MemberKind::File).then(|| archive.open_member(&path))
            else {
                continue;
            };
            let size = member.size.unwrap_or(0);
            if !is_sidecar(&path, &|_| false)
                && let Ok(Content::Documents(format)) =
                    recognise(member, self.reading).map(|it| it.content)
            {
                weights.add(format, size);
            }
            bytes = bytes.saturating_add(size);
            if bytes >= LARGE {
                break;
            }
        }
        Some((weights.heaviest()?, false))
    }
}

/// The entries of shard `number` of `count`. With all files laid end to end, each goes to the
/// shard that holds its middle, except that no shard stays empty while there are files enough.
fn share(listing: &Listing, (number, count): (u64, u64)) -> Result<Range<u64>> {
    let weight = |entry: Result<Entry>| match entry? {
        Entry { provenance: Provenance::Stream, .. } => {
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
