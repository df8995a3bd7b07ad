//! Interleaves the parts' columns along a route, in batches that threads work on side by side.
//!
//! Streams are read and written by one thread at a time, in the order of the batches, so the
//! number of open streams does not grow with the threads. All work per row is done outside
//! those turns.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};

use bytemuck::Pod;

use super::shuffle::Gatherer;
use crate::Result;
use crate::lock::lock;
use crate::sort::parallel;
use crate::storage::{StreamReader, prefetch};

/// The most batches that are queued at a time.
const SHIFT: usize = 1024;

const PREFETCHED_BYTES: usize = 1024;

#[derive(Clone, Copy)]
enum Step {
    ReadRoute,
    ReadColumns,
    Encode,
    Write,
}

/// Lets batches through each step in order.
#[derive(Default)]
struct Turns {
    /// The batch whose turn it is at each step, and whether any batch has failed.
    state: Mutex<([usize; 4], bool)>,
    changed: Condvar,
}

/// One batch's claim to its turns. If it is dropped before the last, no other batch waits for it.
pub(super) struct Ticket<'a> {
    turns: &'a Turns,
    batch: usize,
    used_up: bool,
}

impl Ticket<'_> {
    /// Returns whether `work` was done. It is not once another batch has failed.
    fn take_turn(&self, step: Step, work: impl FnOnce() -> Result<()>) -> Result<bool> {
        let Turns { state, changed } = self.turns;
        let waiting =
            |(next, failed): &mut ([usize; 4], bool)| next[step as usize] != self.batch && !*failed;
        let failed =
            changed.wait_while(lock(state), waiting).unwrap_or_else(PoisonError::into_inner).1;
        if !failed {
            work()?;
            lock(state).0[step as usize] += 1;
            changed.notify_all();
        }
        Ok(!failed)
    }

    /// A turn before that of writing, which all batches of a level take or none. Other batches can
    /// write meanwhile.
    pub fn encode_in_turn(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        self.take_turn(Step::Encode, work).map(drop)
    }

    /// Runs `work` after that of all earlier batches. Returns false, without running it, if one
    /// of them has failed.
    pub fn write_in_turn(mut self, work: impl FnOnce() -> Result<()>) -> Result<bool> {
        self.used_up = self.take_turn(Step::Write, work)?;
        Ok(self.used_up)
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        if !self.used_up {
            lock(&self.turns.state).1 = true;
            self.turns.changed.notify_all();
        }
    }
}

/// Consecutive rows of the merged level.
pub(super) struct Batch<'a, C> {
    pub first_row: u64,
    pub route: &'a [u8],
    pub cells: &'a [C],
    pub ticket: Ticket<'a>,
}

/// The rows of one level: their route, and the streams that hold their cells next.
pub(super) struct Interleaving<'a> {
    pub route: VecDeque<StreamReader>,
    pub rows: u64,
    pub columns: &'a mut [StreamReader],
    pub batch_rows: usize,
    pub threads: usize,
}

impl Interleaving<'_> {
    /// Gives every batch to `work`, with a state that its thread keeps.
    pub fn run<C: Pod + Send, S: Default>(
        self,
        work: impl Fn(&mut S, Batch<C>) -> Result<()> + Sync,
    ) -> Result<()> {
        let Self { route, rows, columns, batch_rows, threads } = self;
        let parts = columns.len();
        let (route, columns, turns) = (Mutex::new(route), Mutex::new(columns), Turns::default());
        let most = rows.min(batch_rows as u64) as usize;
        let buffers = || (vec![0; most], Gatherer::new(parts, most), S::default());
        let batches = rows.div_ceil(batch_rows as u64) as usize;
        let merge = |(steps, gatherer, state): &mut (Vec<u8>, Gatherer<C>, S), batch| {
            let ticket = Ticket { turns: &turns, batch, used_up: false };
            let first_row = batch as u64 * batch_rows as u64;
            let steps = &mut steps[..(rows - first_row).min(most as u64) as usize];
            if !ticket.take_turn(Step::ReadRoute, || read_route(&mut lock(&route), steps))? {
                return Ok(());
            }
            gatherer.survey(steps);
            let read_columns = || read_columns(&mut lock(&columns), gatherer);
            if !ticket.take_turn(Step::ReadColumns, read_columns)? {
                return Ok(());
            }
            let cells = gatherer.gather(steps);
            work(state, Batch { first_row, route: steps, cells, ticket })
        };
        (0..batches).step_by(SHIFT).try_for_each(|first| {
            parallel(threads, first..batches.min(first + SHIFT), buffers, merge).map(drop)
        })
    }
}

fn read_columns<C: Pod>(columns: &mut [StreamReader], gatherer: &mut Gatherer<C>) -> Result<()> {
    for part in 0..columns.len() {
        // The slices are too short, and too many, for the processor to see them coming.
        if let Some(later) = columns.get(part + 2) {
            let bytes = size_of_val(gatherer.part(part + 2)).min(PREFETCHED_BYTES);
            (0..bytes).step_by(64).for_each(|at| prefetch(later.buffered(), at));
        }
        columns[part].read_exact(bytemuck::cast_slice_mut(gatherer.part(part)))?;
    }
    Ok(())
}

/// Fills `out` from streams that follow each other, and that hold enough.
fn read_route(streams: &mut VecDeque<StreamReader>, mut out: &mut [u8]) -> Result<()> {
    while let (false, Some(stream)) = (out.is_empty(), streams.front_mut()) {
        let len = stream.fill()?.len().min(out.len());
        if len == 0 {
            streams.pop_front();
        } else {
            let (now, later) = out.split_at_mut(len);
            stream.read_exact(now)?;
            out = later;
        }
    }
    Ok(())
}
