//! Reading the listed files in turn, and passing their records on.

use super::documents::Feed;
use super::held::Held;
use super::names::{KnownNames, SequenceNames};
use crate::Result;
use crate::input::concern::Concern;
use crate::input::detect::{Reading, Use};
use crate::input::fault::{Fault, Parsed, shown};
use crate::input::file::InputFile;
use crate::input::format::Format;
use crate::input::formats::RecordSink;
use crate::input::listing::Provenance;
use crate::input::notes::Notes;
use crate::input::opener::Opener;
use crate::input::sink::Coding;
use crate::input::stream::{Allowance, Tally};
use crate::input::survey::Surveyed;
use crate::text::SymbolKind;

/// How many files early the system is asked for each, so that a cold tree is not read a wait at a
/// time.
const READ_AHEAD: usize = 64;

/// The held record and the check of names each get one part in this many of the memory.
const SIDE_SHARE: usize = 16;

/// Takes the records of one file after another.
struct Intake<'a, 'b> {
    feed: &'a mut Feed<'b>,
    /// The format that has most bytes, or else that of the first file.
    main_format: Option<Format>,
    total_bytes: u64,
    tally: Tally,
    held: Held,
    /// Whether the current file's records go to `held`, and not straight to the sink.
    is_holding: bool,
    /// Whether the current record has begun a document.
    has_begun: bool,
    names: SequenceNames<'a>,
}

pub(in crate::input) fn feed_files(
    feed: &mut Feed,
    surveyed: Surveyed,
    known_names: Option<KnownNames>,
) -> Result<Notes> {
    let Surveyed { listing, selection, wanted, bytes, main_format, is_share, notes } = surveyed;
    let (options, scratch, memory) = (feed.options, feed.resources.scratch, feed.resources.memory);
    let reading =
        Reading { options, purpose: Use::Documents, index_kind: feed.coding.map(|it| it.kind) };
    let allowance = Allowance::new(memory, Some(scratch.folder()), options.skip_bad);
    let mut intake = Intake {
        feed,
        main_format,
        total_bytes: bytes,
        tally: allowance.tally.clone(),
        held: Held::new(scratch, memory / SIDE_SHARE, options.field_paths().len()),
        is_holding: false,
        has_begun: false,
        names: SequenceNames::new(known_names, scratch, memory / SIDE_SHARE),
    };
    let mut opener = Opener::new(selection, allowance, notes);
    let mut ahead = (0..).zip(listing.entries()).skip(READ_AHEAD);
    for (index, entry) in (0..wanted.end).zip(listing.entries()) {
        let entry = entry?;
        if let Some((_, coming)) = ahead.next().filter(|(index, _)| wanted.contains(index)) {
            coming?.request();
        }
        if index < wanted.start {
            continue;
        }
        let mut next =
            opener.open(entry.path(), entry.provenance != Provenance::InFolder, reading)?;
        while let Some(mut file) = next {
            let fault = intake.read_file(&mut file, &mut opener.notes).err();
            intake.held.discard()?;
            opener.close(file, fault, reading)?;
            next = opener.next_member(reading)?;
        }
    }
    intake.names.report(&mut opener.notes)?;
    opener.finish(reading, is_share)?;

    let (device, tally) = (scratch.device(), intake.tally);
    let blocks = |bytes: u64| bytes.div_ceil(device.block_size() as u64);
    device.meter("input").count_read(blocks(tally.bytes_read() + tally.bytes_spilled()));
    device.meter("input").count_written(blocks(tally.bytes_spilled()));
    listing.charge(device);
    Ok(opener.notes)
}

impl Intake<'_, '_> {
    fn read_file(&mut self, file: &mut InputFile, notes: &mut Notes) -> Parsed<()> {
        let path = shown(&file.path).to_owned();
        self.main_format.get_or_insert(file.format);
        self.is_holding = self.feed.options.skip_bad || file.gives_several();
        if let Some(kind) = file.kind() {
            let admitted = self.settle(kind).and_then(|coding| coding.admit(kind));
            admitted.map_err(|error| error.at(&path))?;
        }
        let outcome = self.read_records(file, notes);
        let ignores_case = self.feed.coding.is_some_and(|coding| coding.ignore_case);
        match (file.format.is_sequence(), ignores_case) {
            (true, false) => notes.add(Concern::SequencesKeepCase, 1, path.display()),
            (false, true) if !self.feed.options.ignore_case => {
                notes.add(Concern::TextLosesCase, 1, path.display());
            }
            _ => {}
        }
        outcome
    }

    fn settle(&mut self, kind: SymbolKind) -> Result<Coding> {
        let (options, format) = (self.feed.options, self.main_format.unwrap_or_default());
        self.feed.settle(|| Coding::new(kind, format, options))
    }

    fn read_records(&mut self, file: &mut InputFile, notes: &mut Notes) -> Parsed<()> {
        // Paired reads share their names by design.
        let has_unique_names = matches!(file.format, Format::Fasta | Format::Genbank);
        for number in 0.. {
            self.has_begun = false;
            match file.read(self) {
                Ok(false) => break,
                Ok(true) => {
                    notes.documents += match (self.is_holding, self.has_begun) {
                        (true, _) => self.held.release(self.feed.sink, &file.label)?,
                        (false, true) => self.feed.sink.end(&file.label).map(|()| 1)?,
                        (false, false) => 0,
                    };
                    if has_unique_names {
                        self.names.add(&file.label.name, number, notes)?;
                    }
                }
                Err(fault @ Fault::Record { .. }) if self.feed.options.skip_bad => {
                    self.held.discard()?;
                    file.skip_record(fault, notes)?;
                }
                Err(fault) => return Err(fault),
            }
            self.advance(file.label.name.len())?;
        }
        Ok(())
    }

    #[inline]
    fn advance(&mut self, bytes: usize) -> Result<()> {
        if !self.feed.report_is_due(bytes) {
            return Ok(());
        }
        (self.feed.resources.advance)(
            self.tally.bytes_read().min(self.total_bytes),
            self.total_bytes,
        )
    }
}

impl RecordSink for Intake<'_, '_> {
    fn begin(&mut self, field: usize, kind: SymbolKind) -> Result<SymbolKind> {
        self.has_begun = true;
        if self.is_holding {
            self.held.begin(field)?;
        }
        Ok(self.settle(kind)?.kind)
    }

    fn write(&mut self, symbols: &[u8]) -> Result<()> {
        match self.is_holding {
            true => self.held.write(symbols)?,
            false => self.feed.sink.write(symbols)?,
        }
        self.advance(symbols.len())
    }
}
