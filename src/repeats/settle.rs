//! Finding the repeated windows of one bucket, and splitting a bucket that does not fit.

use super::dictionary::{Dictionary, Entry, Insertion};
use super::distribute::{Bucket, HashRange};
use super::marks::{MarkSorter, Marks};
use super::minimizers::{Cutter, Scheme, mix};
use super::passages::Ranking;
use super::piece::{self, Piece, Window};
use super::windows::{BYTES_PER_WINDOW, WindowTable};
use crate::storage::{Spool, StreamWriter};
use crate::{Error, Result};

/// A thread's memory is divided into this many shares. One is for the streams of a split.
const SHARES: usize = 8;
/// Each split divides the minimizers at random or lengthens them, so no real text needs this many.
const MAX_DEPTH: u64 = 100;
/// The pieces between two looks at whether to stop.
const PIECES_PER_CHECK: u64 = 1 << 14;

/// Which windows are reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rule {
    /// Each that has an equal.
    All,
    /// Each that has an earlier equal.
    KeepFirst,
    /// Each from position `own_start` on that has an equal before that position. In a bucket, the
    /// pieces from before it come first.
    Against { own_start: u64 },
}

/// One thread's tables, which it uses for one bucket after another.
pub(super) struct Settler<'a> {
    rule: Rule,
    window: Window,
    spool: &'a Spool,
    dictionary: Dictionary,
    table: WindowTable,
    table_capacity: usize,
    /// The most buckets that one is split into, and the bytes to aim for in each.
    max_fan_out: usize,
    bucket_bytes: u64,
    marks: Marks<'a>,
    pub ranking: Ranking,
    /// Fails if the search is to stop.
    check: &'a (dyn Fn() -> Result<()> + Sync),
    pieces_seen: u64,
    found: Vec<bool>,
}

/// What is known of a bucket before it is read.
#[derive(Clone, Copy)]
struct Origin {
    scheme: Scheme,
    /// The splits that led to it.
    depth: u64,
    bytes: u64,
}

impl<'a> Settler<'a> {
    pub fn new(
        (rule, window): (Rule, Window),
        memory: usize,
        spool: &'a Spool,
        marks: &'a MarkSorter,
        check: &'a (dyn Fn() -> Result<()> + Sync),
    ) -> Self {
        let share = memory / SHARES;
        // Against another corpus, the table holds the whole dictionary. Otherwise it holds a group.
        let is_against = matches!(rule, Rule::Against { .. });
        let (dictionary_bytes, table_bytes) =
            if is_against { (share, 5 * share) } else { (4 * share, 2 * share) };
        let table_capacity = table_bytes.min(u32::MAX as usize) / BYTES_PER_WINDOW;
        let max_windows = if is_against { table_capacity } else { usize::MAX };
        Self {
            rule,
            window,
            spool,
            dictionary: Dictionary::new(window, dictionary_bytes, max_windows),
            table: WindowTable::new(window, table_capacity),
            table_capacity,
            max_fan_out: (share / spool.scratch().stream_cost()).max(2),
            bucket_bytes: dictionary_bytes as u64 / 4,
            marks: Marks::new(marks),
            ranking: Ranking::default(),
            check,
            pieces_seen: 0,
            found: Vec::new(),
        }
    }

    /// Marks the repeated windows of a bucket whose pieces were cut by `scheme`.
    pub fn settle(&mut self, bucket: Bucket, scheme: Scheme) -> Result<()> {
        let mut waiting = vec![(Origin { scheme, depth: 0, bytes: bucket.bytes() }, bucket)];
        while let Some((origin, bucket)) = waiting.pop() {
            if origin.depth == MAX_DEPTH {
                let error = Error::argument("too many different windows have the same hash");
                return Err(error.advise("raise --memory"));
            }
            let Some(split) = self.read(bucket, origin)? else { continue };
            for writer in split.writers {
                let part = Bucket(vec![writer.finish()?]);
                waiting.push((Origin { bytes: part.bytes(), ..split.origin }, part));
            }
        }
        self.marks.flush()
    }

    /// Settles a bucket, or else gives the split that has taken its pieces.
    fn read(&mut self, bucket: Bucket, origin: Origin) -> Result<Option<Split>> {
        self.dictionary.reset(origin.bytes);
        let (mut split, mut is_probing) = (None, false);
        for stream in bucket.0 {
            piece::drain(stream, self.window, |piece, symbols| {
                self.pieces_seen += 1;
                if self.pieces_seen.is_multiple_of(PIECES_PER_CHECK) {
                    (self.check)()?;
                }
                if !matches!(self.rule, Rule::Against { own_start } if piece.position >= own_start)
                {
                    return self.insert(piece, symbols, &mut split, origin);
                }
                if !std::mem::replace(&mut is_probing, true) {
                    self.start_probing(&mut split, origin)?;
                }
                match &mut split {
                    Some(split) => split.add(piece, symbols),
                    None => self.probe(piece, symbols),
                }
            })?;
        }
        if is_probing {
            return Ok(split);
        }
        if let Rule::Against { .. } = self.rule {
            // No piece is of the corpus that is asked about, so there is nothing to mark.
            split
                .into_iter()
                .flat_map(|it| it.writers)
                .try_for_each(|it| it.finish()?.drain().for_each_piece(|_| Ok(())))?;
            return Ok(None);
        }
        self.dictionary.sort();
        if split.is_some() || self.dictionary.largest_group() > self.table_capacity {
            self.spill(&mut split, origin)?;
        } else {
            self.mark_groups()?;
        }
        Ok(split)
    }

    fn insert(
        &mut self,
        piece: Piece,
        symbols: &[u8],
        split: &mut Option<Split>,
        origin: Origin,
    ) -> Result<()> {
        loop {
            match self.dictionary.insert(piece, symbols) {
                Insertion::Full => self.spill(split, origin)?,
                Insertion::Copy(later) if !matches!(self.rule, Rule::Against { .. }) => {
                    return self.marks.add(later, piece.windows.into());
                }
                _ => return Ok(()),
            }
        }
    }

    /// Empties the dictionary into the split, which it starts if there is none.
    fn spill(&mut self, split: &mut Option<Split>, origin: Origin) -> Result<()> {
        let split = split.get_or_insert_with(|| {
            self.dictionary.sort();
            // Dividing the minimizers helps only if no single one is the trouble.
            let is_heavy = self.dictionary.largest_group()
                > self.table_capacity.min(self.dictionary.windows() / 2);
            let fan_out =
                (origin.bytes.div_ceil(self.bucket_bytes) as usize).clamp(2, self.max_fan_out);
            Split::new(self.spool, origin, is_heavy, fan_out)
        });
        for entry in self.dictionary.entries() {
            split.add(entry.piece, self.dictionary.symbols_of(entry))?;
        }
        self.dictionary.reset(origin.bytes);
        Ok(())
    }

    /// Hears that all pieces of the other corpus have been inserted.
    fn start_probing(&mut self, split: &mut Option<Split>, origin: Origin) -> Result<()> {
        if split.is_some() {
            return self.spill(split, origin);
        }
        self.dictionary.sort();
        self.table.load(&self.dictionary, self.dictionary.entries());
        Ok(())
    }

    fn probe(&mut self, piece: Piece, symbols: &[u8]) -> Result<()> {
        if !self.dictionary.holds_key(piece.key) {
            return Ok(());
        }
        self.table.look_up(&self.dictionary, symbols, &mut self.found);
        self.marks.add_runs(piece.position, self.found.iter().copied())
    }

    /// Marks the windows of the distinct pieces. Their later copies are marked already.
    fn mark_groups(&mut self) -> Result<()> {
        let Self { rule, dictionary, table, marks, ranking, .. } = self;
        for group in dictionary.groups() {
            if let [Entry { piece: piece @ Piece { is_periodic: false, .. }, .. }] = group {
                if piece.copies > 1 {
                    ranking.offer(piece.copies, piece.position, piece.windows.into());
                    marks.add(
                        piece.position,
                        if *rule == Rule::All { piece.windows.into() } else { 0 },
                    )?;
                }
                continue;
            }
            table.load(dictionary, group);
            let mut end = 0;
            for Entry { piece, .. } in group {
                let numbers = end..end + piece.windows as usize;
                end = numbers.end;
                let is_repeated = |number| match rule {
                    Rule::All => table.count(number) > 1,
                    _ => !table.is_first(number),
                };
                marks.add_runs(piece.position, numbers.clone().map(is_repeated))?;
                let first_count =
                    |number| if table.is_first(number) { table.count(number) } else { 0 };
                rank(ranking, piece.position, numbers.map(first_count));
            }
        }
        Ok(())
    }
}

/// Offers each run of equal `counts`, which are those of the windows from `position` on.
fn rank(ranking: &mut Ranking, mut position: u64, counts: impl Iterator<Item = u64>) {
    let mut counts = counts.peekable();
    while let Some(count) = counts.next() {
        let windows = 1 + std::iter::from_fn(|| counts.next_if_eq(&count)).count() as u64;
        if ranking.may_take(count) {
            ranking.offer(count, position, windows);
        }
        position += windows;
    }
}

/// The smaller buckets that take the pieces of one that does not fit.
struct Split {
    /// That of the smaller buckets.
    origin: Origin,
    /// There if the pieces are cut anew, by a finer scheme.
    cutter: Option<Cutter>,
    writers: Vec<StreamWriter>,
}

impl Split {
    fn new(spool: &Spool, parent: Origin, cuts_anew: bool, fan_out: usize) -> Self {
        let scheme = if cuts_anew { parent.scheme.finer() } else { parent.scheme };
        Self {
            origin: Origin { scheme, depth: parent.depth + 1, bytes: 0 },
            cutter: cuts_anew.then(|| Cutter::new(scheme)),
            writers: (0..fan_out).map(|_| spool.writer()).collect(),
        }
    }

    fn add(&mut self, piece: Piece, symbols: &[u8]) -> Result<()> {
        let mut route = |_, piece: Piece, symbols: &[u8]| {
            let hash = mix(piece.key.into(), self.origin.depth);
            let (bucket, _) = HashRange::divide(hash, self.writers.len() as u64);
            piece.write(symbols, &mut self.writers[bucket as usize])
        };
        match &mut self.cutter {
            Some(cutter) => cutter.cut(symbols, (piece.position, piece.copies), &mut route),
            None => route(0, piece, symbols),
        }
    }
}
