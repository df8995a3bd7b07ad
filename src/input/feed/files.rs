//! Reading the listed files in turn, and what `skip_bad` does about their faults.

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use super::held::Held;
use super::{Coding, Feed};
use crate::input::file::{InputFile, Reading, Role, Tally, describe};
use crate::input::listing::{Entry, Source};
use crate::input::notes::{Concern, Notes};
use crate::input::options::Format;
use crate::input::reader::{Fault, Parsed};
use crate::input::survey::Surveyed;
use crate::{Error, ErrorKind, Result};

/// How many files early the system is asked for each, so that a cold tree is not read a wait at a
/// time.
const READ_AHEAD: usize = 64;

/// The state that lasts from one file to the next.
struct Files<'a, 'b> {
    feed: &'a mut Feed<'b>,
    main_format: Option<Format>,
    total_bytes: u64,
    tally: Tally,
    notes: Notes,
    /// Present if bad records are skipped: a record then counts only once it is whole.
    held: Option<Held>,
}

impl Feed<'_> {
    pub(super) fn files(&mut self, surveyed: Surveyed) -> Result<Notes> {
        let Surveyed { listing, wanted, bytes, main_format, notes } = surveyed;
        let (scratch, memory) = (self.resources.scratch, self.resources.memory);
        let held = self.options.skip_bad.then(|| Held::new(scratch, memory / 16));
        let tally = Tally::default();
        let mut files = Files { feed: self, main_format, total_bytes: bytes, tally, notes, held };
        let mut ahead = (0..).zip(listing.entries()).skip(READ_AHEAD);
        for (index, entry) in (0..wanted.end).zip(listing.entries()) {
            let entry = entry?;
            if let Some((_, coming)) = ahead.next().filter(|(index, _)| wanted.contains(index)) {
                coming?.request();
            }
            if index >= wanted.start {
                files.read_file(&entry)?;
            }
        }
        let (device, bytes_read) = (scratch.device(), files.tally.bytes_read.load(Relaxed));
        device.meter("input").count_read(bytes_read.div_ceil(device.block_size() as u64));
        listing.charge(device);
        Ok(files.notes)
    }
}

impl Files<'_, '_> {
    fn read_file(&mut self, entry: &Entry) -> Result<()> {
        let (path, options) = (entry.path(), self.feed.options);
        let role = if entry.source == Source::InFolder { Role::InFolder } else { Role::Named };
        let reading = Reading { options, memory: self.feed.resources.memory, role };
        let mut file = match InputFile::open(path, reading, &self.tally) {
            Ok(file) => file,
            Err(fault) => return self.give_up(describe(fault, path, None), "skipped"),
        };
        self.fit_coding(&mut file, path).map_err(|error| error.at(path))?;
        match self.read_records(&mut file) {
            Ok(()) => {}
            Err(Fault::Sink(error)) => return Err(error),
            Err(fault) => self.give_up(file.error(fault), "skipped what is left of")?,
        }
        file.report(&mut self.notes);
        Ok(())
    }

    /// Ends the file, or the build unless bad inputs are skipped. Too little memory always ends it.
    fn give_up(&mut self, error: Error, skipped: &str) -> Result<()> {
        let Some(held) = self.held.as_mut().filter(|_| error.kind() != ErrorKind::InvalidArgument)
        else {
            return Err(match error.kind() {
                ErrorKind::InvalidArgument => error,
                _ => error.advise("--skip-bad would go on without it"),
            });
        };
        self.notes.skip(format_args!("{skipped} {error}"));
        held.discard()
    }

    fn fit_coding(&mut self, file: &mut InputFile, path: &Path) -> Result<()> {
        let (options, main_format) = (self.feed.options, self.main_format.unwrap_or(file.format()));
        let coding = self.feed.settle(|| Coding::new(file.kind(), main_format, options))?;
        coding.admit(file.kind())?;
        file.convert_to(coding.kind);
        match (file.format().is_sequence(), coding.ignore_case && !options.ignore_case) {
            (true, _) if !coding.ignore_case => {
                self.notes.add(Concern::SequencesKeepCase, 1, path.display());
            }
            (false, true) => self.notes.add(Concern::TextLosesCase, 1, path.display()),
            _ => {}
        }
        Ok(())
    }

    fn read_records(&mut self, file: &mut InputFile) -> Parsed<()> {
        loop {
            match (file.read(&mut |symbols| self.write(symbols)), &mut self.held) {
                (Ok(false), _) => return Ok(()),
                (Ok(true), held) => {
                    held.as_mut().map(|held| held.release(self.feed.sink)).transpose()?;
                    self.feed.sink.end(&file.label)?;
                }
                (Err(fault @ Fault::Record { .. }), Some(held)) => {
                    held.discard()?;
                    file.skip_record(fault, &mut self.notes)?;
                }
                (Err(fault), _) => return Err(fault),
            }
            self.advance(file.label.name.len())?;
        }
    }

    #[inline]
    fn write(&mut self, symbols: &[u8]) -> Result<()> {
        match &mut self.held {
            Some(held) => held.write(symbols)?,
            None => self.feed.sink.write(symbols)?,
        }
        self.advance(symbols.len())
    }

    #[inline]
    fn advance(&mut self, bytes: usize) -> Result<()> {
        if !self.feed.report_is_due(bytes) {
            return Ok(());
        }
        let done = self.tally.bytes_read.load(Relaxed).min(self.total_bytes);
        (self.feed.resources.advance)(done, self.total_bytes)
    }
}
