//! Answers a stream of queries on several threads, and prints the answers in order.
//!
//! Each worker takes a run of queries and a bounded channel for that run's output. The channels
//! queue up in the order of the runs, and the calling thread prints one after another. A worker
//! that gets ahead waits, so the memory in use depends on neither the queries nor the hits.

use std::io::{self, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use crate::failure::Result;

/// Output crosses threads in pieces of this many bytes.
const PIECE: usize = 32 << 10;
/// The pieces that one run may have waiting.
const PIECES_AHEAD: usize = 4;
/// The runs that may be under way or waiting, for each thread.
const RUNS_AHEAD: usize = 4;
/// A run ends once its queries fill this many bytes.
const RUN_BYTES: usize = 64 << 10;
const RUN_QUERIES: usize = 256;

/// An upper estimate of what each thread holds here.
const BUFFER_BYTES: u64 = (RUNS_AHEAD * (PIECES_AHEAD + 1) * PIECE + RUN_BYTES) as u64;
/// The least memory that is worth giving to one thread.
const THREAD_BYTES: u64 = 4 << 20;

fn wanted_threads(threads: Option<usize>) -> usize {
    threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// The least memory with which a batch has all its threads.
pub fn least_memory(threads: Option<usize>) -> u64 {
    THREAD_BYTES.saturating_mul(wanted_threads(threads).max(1) as u64)
}

/// Divides `memory`: how many threads to use, and the bytes that each one's query may hold.
pub fn divide(memory: u64, threads: Option<usize>) -> (usize, u64) {
    let threads = wanted_threads(threads).min((memory / THREAD_BYTES) as usize).max(1);
    (threads, (memory / threads as u64).saturating_sub(BUFFER_BYTES))
}

/// How a stream of queries is cut into runs.
pub struct Runs<Q> {
    /// The bytes that a query counts for.
    pub size_of: fn(&Q) -> usize,
    /// A run has one query for so many before it. So runs start with one query and grow, and a
    /// short batch is spread over the threads too.
    pub growth: usize,
}

impl<Q> Runs<Q> {
    pub fn of(size_of: fn(&Q) -> usize) -> Self {
        Self { size_of, growth: 16 }
    }
}

/// Where a worker writes its answers.
pub struct Sink {
    piece: Vec<u8>,
    printer: SyncSender<Result<Vec<u8>>>,
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.piece.len() + bytes.len() > PIECE {
            self.flush()?;
        }
        let taken = bytes.len().min(PIECE);
        self.piece.extend_from_slice(&bytes[..taken]);
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        let piece = std::mem::take(&mut self.piece);
        self.printer.send(Ok(piece)).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

/// The queries that no worker has taken yet.
struct Queue<I> {
    queries: I,
    taken: usize,
    /// Closed at the end of the queries, or at their first error.
    runs: Option<SyncSender<Receiver<Result<Vec<u8>>>>>,
}

impl<Q, I: Iterator<Item = Result<Q>>> Queue<I> {
    fn take(&mut self, &Runs { size_of, growth }: &Runs<Q>) -> Option<(Vec<Result<Q>>, Sink)> {
        let runs = self.runs.take()?;
        let (mut run, mut bytes, mut ended) = (Vec::new(), 0, false);
        while !ended && run.len() < (self.taken / growth).clamp(1, RUN_QUERIES) && bytes < RUN_BYTES
        {
            let query = self.queries.next();
            match &query {
                Some(Ok(query)) => bytes += size_of(query),
                _ => ended = true,
            }
            run.extend(query);
        }
        self.taken += run.len();
        let (printer, pieces) = sync_channel(PIECES_AHEAD);
        runs.send(pieces).ok()?;
        self.runs = (!ended).then_some(runs);
        Some((run, Sink { piece: Vec::new(), printer }))
    }
}

/// Calls `answer` for each query and returns the sum of what it returns. On an error, the answers
/// before it are printed and none after it.
pub fn run<Q>(
    queries: impl Iterator<Item = Result<Q>> + Send,
    size_of: fn(&Q) -> usize,
    threads: usize,
    out: &mut impl Write,
    answer: impl Fn(Q, &mut Sink) -> Result<u64> + Sync,
) -> Result<u64> {
    let each =
        |run: Vec<Q>, sink: &mut Sink| run.into_iter().map(|query| answer(query, sink)).sum();
    run_together(queries, Runs::of(size_of), threads, out, each)
}

/// The same for an `answer` that takes a run of consecutive queries at once.
pub fn run_together<Q>(
    queries: impl Iterator<Item = Result<Q>> + Send,
    cuts: Runs<Q>,
    threads: usize,
    out: &mut impl Write,
    answer: impl Fn(Vec<Q>, &mut Sink) -> Result<u64> + Sync,
) -> Result<u64> {
    let (runs, in_order) = sync_channel(RUNS_AHEAD * threads);
    let queue = Mutex::new(Queue { queries, taken: 0, runs: Some(runs) });
    let total = AtomicU64::new(0);
    let take = || queue.lock().ok()?.take(&cuts);
    let work = || {
        while let Some((mut run, mut sink)) = take() {
            // Only the last of a run can be an error.
            let unread = run.pop_if(|query| query.is_err()).transpose();
            let sum = answer(run.into_iter().flatten().collect(), &mut sink);
            let sum = sum.and_then(|sum| unread.map(|_| sum));
            let printing = sink.flush().is_ok();
            match sum {
                Ok(sum) if printing => total.fetch_add(sum, Ordering::Relaxed),
                Ok(_) => return,
                Err(failure) => return drop(sink.printer.send(Err(failure))),
            };
        }
    };
    std::thread::scope(|scope| -> Result<()> {
        for _ in 0..threads {
            scope.spawn(work);
        }
        // Leaving early drops the channels, which stops the workers. That takes the standard
        // library's, whose receiver drops the runs still queued; crossbeam's keeps them.
        for pieces in in_order {
            for piece in pieces {
                out.write_all(&piece?)?;
            }
            out.flush()?;
        }
        Ok(())
    })?;
    Ok(total.into_inner())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::failure::Failure;

    /// Every hundredth answer is longer than a run may have waiting.
    fn answer(query: usize, out: &mut impl Write) -> Result<u64> {
        let copies = if query.is_multiple_of(100) { 2 * PIECE * PIECES_AHEAD } else { 1 };
        writeln!(out, "{query}{}", "x".repeat(copies))?;
        Ok(1)
    }

    fn expected(queries: usize) -> Vec<u8> {
        let mut out = Vec::new();
        (0..queries).for_each(|query| drop(answer(query, &mut out)));
        out
    }

    #[test]
    fn answers_come_in_order() {
        for (threads, queries) in [(1, 1000), (2, 0), (3, 1), (7, 5000)] {
            let mut out = Vec::new();
            let total = run((0..queries).map(Ok), |_| 8, threads, &mut out, answer).unwrap();
            assert_eq!(total, queries as u64);
            assert!(out == expected(queries));
        }
    }

    #[test]
    fn an_error_ends_an_endless_batch_after_the_answers_before_it() {
        let check = |query| if query == 777 { Err(Failure::new("bad")) } else { Ok(query) };
        let (mut in_reading, mut in_answering) = (Vec::new(), Vec::new());
        run((0..).map(check), |_| 8, 3, &mut in_reading, answer).unwrap_err();
        run((0..).map(Ok), |_| 8, 3, &mut in_answering, |query, out| answer(check(query)?, out))
            .unwrap_err();
        assert!(in_reading == expected(777) && in_answering == expected(777));
    }
}
