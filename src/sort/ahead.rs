//! A merge that runs on a thread of its own, a few batches ahead of whoever takes its records.

use std::mem;

use crossbeam::channel::{Receiver, Sender, bounded};

use super::Word;
use super::merge::Merger;
use super::run::{Errand, stopped};
use crate::Result;
use crate::storage::Buffer;

const BATCHES: usize = 4;

pub(super) struct MergerAhead<W, const K: usize> {
    full: Receiver<Result<(Buffer<[W; K]>, usize)>>,
    empty: Sender<Buffer<[W; K]>>,
    /// It is dropped after the channels, whose closing ends the thread.
    _thread: Errand,
}

impl<W: Word, const K: usize> MergerAhead<W, K> {
    /// Returns it with the batch that its caller holds. All batches together take `memory` bytes.
    pub fn start(mut merger: Merger<W, K>, memory: usize) -> Result<(Self, Buffer<[W; K]>)> {
        let batch = || Buffer::zeroed((memory / BATCHES / size_of::<[W; K]>()).max(1));
        let ((send_full, full), (empty, take_empty)) = (bounded(BATCHES), bounded(BATCHES));
        (1..BATCHES).for_each(|_| _ = empty.send(batch()));
        let thread = Errand::start(Box::new(move || {
            for mut batch in take_empty {
                let filled = merger.fill(&mut batch).map(|len| (batch, len));
                let is_last = !matches!(filled, Ok((_, 1..)));
                if send_full.send(filled).is_err() || is_last {
                    break;
                }
            }
        }))?;
        Ok((Self { full, empty, _thread: thread }, batch()))
    }

    /// Swaps `batch` for the next, and says how many records that holds. After none, it is spent.
    pub fn exchange(&mut self, batch: &mut Buffer<[W; K]>) -> Result<usize> {
        let _ = self.empty.send(mem::take(batch));
        let len;
        (*batch, len) = self.full.recv().map_err(|_| stopped())??;
        Ok(len)
    }
}
