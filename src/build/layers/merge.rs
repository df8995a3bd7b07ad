//! Merges the layers of the parts into those of the whole: the index, or a part of a larger whole.

use std::mem;
use std::sync::Mutex;

use super::buckets::Buckets;
use super::distribute::Route;
use super::interleave::{Batch, Interleaving};
use super::shuffle::Partitioner;
use super::{Number, Stage};
use crate::Result;
use crate::ids::Sample;
use crate::lock::{into_inner, lock};
use crate::storage::{Appender, Buffer, Folder, Stream, StreamReader, StreamWriter};
use crate::structures::layers::{Cell, Digit, LayersWriter, StoredSamples, pack_samples};

/// A batch of sample numbers has this many times fewer rows than one of digits, for its size.
const NUMBER_TO_DIGIT: usize = 4;

/// The rows that are partitioned at a time where no frames set the cuts.
const TILE: usize = 4096;

/// The ranks that are copied at a time.
const JOINED_RANKS: usize = 512;

pub(super) struct Merge<'a> {
    stage: &'a Stage<'a>,
    /// That of the level whose turn it is.
    route: Route,
    columns: Vec<StreamReader>,
}

enum Output<'a> {
    Index(&'a LayersWriter, Option<Mutex<Appender>>),
    /// In the form of a chunk's stream.
    Stream(&'a Mutex<StreamWriter>),
}

/// One thread's buffers for a level.
#[derive(Default)]
struct ThreadBuffers {
    partitioner: Partitioner,
    /// The counts before the batch.
    before: Vec<u64>,
    blocks: Buffer<u8>,
}

impl<'a> Merge<'a> {
    pub fn new(stage: &'a Stage<'a>, route: Route, columns: Vec<Stream>) -> Self {
        Self { stage, route, columns: columns.into_iter().map(Stream::drain).collect() }
    }

    pub fn into_stream<N: Number>(self) -> Result<Stream> {
        let out = Mutex::new(self.stage.spool.writer());
        self.run::<N>(&Output::Stream(&out))?;
        into_inner(out).finish()
    }

    pub fn into_index<N: Number>(self, folder: &Folder) -> Result<()> {
        let stage = self.stage;
        let layers = LayersWriter::create(folder, &stage.schedule, &lock(&stage.totals))?;
        let stored = stage.fast_locate.then(|| StoredSamples::create(folder)).transpose()?;
        let buffer = stage.workspace.scratch.page_size();
        let appender = stored.as_ref().map(|section| Mutex::new(section.appender(0, buffer)));
        let output = Output::Index(&layers, appender);
        // The memory that the chunks had now keeps the routes off the disk, as far as it goes.
        let _loan = stage.workspace.scratch.lend(stage.plan.idle_in_merge);
        self.run::<N>(&output)?;
        if let Output::Index(_, Some(appender)) = output {
            into_inner(appender).finish()?;
        }
        stored.map(|section| section.finish(&[])).transpose()?;
        layers.finish(stage.fast_locate)
    }

    fn run<N: Number>(mut self, output: &Output) -> Result<()> {
        let Stage { schedule, fast_locate, inverse, .. } = self.stage;
        if !inverse.keeps_all() {
            self.join_ranks::<N>(output)?;
        }
        for (level, &digit) in schedule.digits.iter().enumerate() {
            if *fast_locate && digit.shift == 0 {
                self.merge_samples::<N>(output)?;
            }
            let go_on = *fast_locate || level + 1 < schedule.digits.len();
            match digit.planes() {
                ..=8 => self.merge_level::<u8>(level, digit, go_on, output)?,
                _ => self.merge_level::<u16>(level, digit, go_on, output)?,
            }
        }
        if *fast_locate {
            self.merge_samples::<N>(output)?;
            // Reading it for the last time gives its disk back.
            for mut stream in self.route.into_iter().map(Stream::drain) {
                while let len @ 1.. = stream.fill()?.len() {
                    stream.consume(len);
                }
            }
        }
        Ok(())
    }

    /// Joins the parts' slices of a sparse inverse array.
    fn join_ranks<N: Number>(&mut self, output: &Output) -> Result<()> {
        let lens: Vec<u64> =
            self.columns.iter_mut().map(StreamReader::take).collect::<Result<_>>()?;
        let total: u64 = lens.iter().sum();
        let mut copy = |sink: &mut dyn FnMut(&[N]) -> Result<()>| {
            let mut ranks = [N::zeroed(); JOINED_RANKS];
            for (column, &len) in self.columns.iter_mut().zip(&lens) {
                for first in (0..len).step_by(JOINED_RANKS) {
                    let ranks = &mut ranks[..(len - first).min(JOINED_RANKS as u64) as usize];
                    column.read_exact(bytemuck::cast_slice_mut(ranks))?;
                    sink(ranks)?;
                }
                self.stage.advance(0)?;
            }
            Ok(())
        };
        if let Output::Stream(out) = output {
            lock(out).push(&total)?;
            return copy(&mut |ranks| lock(out).write(bytemuck::cast_slice(ranks)));
        }
        let mut appender = self.stage.inverse.appender(Sample(0), self.stage.plan.inverse_buffer);
        copy(&mut |ranks| appender.write(ranks))?;
        appender.finish()
    }

    /// The rows of the current level, in batches of a multiple of `unit` and about `batch_rows`.
    fn rows(&mut self, keep_route: bool, batch_rows: usize, unit: usize) -> Interleaving<'_> {
        let rows = self.route.iter().map(Stream::len).sum();
        let route = if keep_route {
            self.route.iter().map(Stream::read).collect()
        } else {
            mem::take(&mut self.route).into_iter().map(Stream::drain).collect()
        };
        let (batch_rows, threads) =
            ((batch_rows / unit).max(1) * unit, self.stage.plan.merge_threads);
        Interleaving { route, rows, columns: &mut self.columns, batch_rows, threads }
    }

    fn merge_samples<N: Number>(&mut self, output: &Output) -> Result<()> {
        let stage = self.stage;
        let rows = self.rows(true, stage.plan.batch_rows / NUMBER_TO_DIGIT, 8);
        rows.run(|packed: &mut Vec<u8>, Batch::<N> { cells, ticket, .. }| {
            match output {
                Output::Stream(out) => {
                    ticket.write_in_turn(|| lock(out).write(bytemuck::cast_slice(cells)))
                }
                Output::Index(_, out) => {
                    packed.resize(size_of_val(cells), 0);
                    let numbers = cells.iter().map(|&sample| sample.into());
                    let len = pack_samples(stage.schedule.sizes[0], numbers, packed);
                    ticket.write_in_turn(|| {
                        out.iter().try_for_each(|out| lock(out).write(&packed[..len]))
                    })
                }
            }?;
            stage.advance(0)
        })
    }

    /// Writes one level and, if the layers `go_on`, makes the route of the next.
    fn merge_level<C: Cell>(
        &mut self,
        number: usize,
        digit: Digit,
        go_on: bool,
        output: &Output,
    ) -> Result<()> {
        let stage = self.stage;
        let layers = match output {
            Output::Index(layers, _) => Some(*layers),
            Output::Stream(_) => None,
        };
        let spool = stage.workspace.scratch.spool("layer-routes").of_columns();
        let buckets = Buckets::new(&spool, digit.bits, stage.plan.bucket_bits);
        let shared = Mutex::new((buckets, vec![0; digit.values()]));
        let unit = layers.map_or(1, |layers| layers.batch_unit(number));
        self.rows(false, stage.plan.batch_rows, unit).run(
            |own: &mut ThreadBuffers, batch: Batch<C>| {
                let Batch { first_row, route, cells, ticket } = batch;
                if let Some(layers) = layers {
                    ticket.encode_in_turn(|| layers.append(number, cells))?;
                }
                // The counts at the frames' anchors fall out of the partition.
                match layers {
                    Some(layers) => own.partitioner.run(
                        digit,
                        route,
                        cells,
                        layers.anchors(number, cells.len()),
                    ),
                    None => {
                        own.partitioner.run(digit, route, cells, (0..cells.len()).step_by(TILE))
                    }
                }
                let written = ticket.write_in_turn(|| {
                    let (buckets, counts) = &mut *lock(&shared);
                    own.before.clone_from(counts);
                    for (value, run) in own.partitioner.buckets() {
                        counts[value] += run.len() as u64;
                        if go_on {
                            buckets.append(value, run)?;
                        }
                    }
                    match output {
                        Output::Stream(out) => lock(out).write(bytemuck::cast_slice(cells)),
                        Output::Index(..) => Ok(()),
                    }
                })?;
                if let (true, Some(layers)) = (written, layers) {
                    let counts = own.partitioner.counts_at_cuts().map(|within| {
                        own.before
                            .iter()
                            .zip(within)
                            .map(|(&before, &more)| before + u64::from(more))
                    });
                    layers.write_batch((number, first_row), cells, counts, &mut own.blocks)?;
                }
                stage.advance(layers.map_or(0, |_| own.partitioner.survivors()))
            },
        )?;
        self.route = into_inner(shared).0.finish()?;
        Ok(())
    }
}
