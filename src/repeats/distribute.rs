//! The scan that cuts a corpus into pieces, and writes each to its minimizer's bucket.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::corpus::Corpus;
use super::minimizers::{Cutter, Scheme};
use super::piece::{HEADER_BYTES, Piece};
use super::plan::Plan;
use crate::sort::parallel;
use crate::storage::{Spool, Stream, StreamWriter};
use crate::{Error, Result};

/// The pieces of some minimizers. Their streams are read in order.
#[derive(Default)]
pub(super) struct Bucket(pub Vec<Stream>);

impl Bucket {
    pub fn bytes(&self) -> u64 {
        self.0.iter().map(Stream::len).sum()
    }
}

/// One of several equal ranges of hashes.
#[derive(Clone, Copy, Debug)]
pub(super) struct HashRange {
    pub number: u64,
    pub of: u64,
}

impl HashRange {
    /// Which of `ranges` equal ranges holds `hash`, and where in it, as a hash of its own.
    pub fn divide(hash: u64, ranges: u64) -> (u64, u64) {
        let scaled = u128::from(hash) * u128::from(ranges);
        ((scaled >> u64::BITS) as u64, scaled as u64)
    }

    fn narrow(self, hash: u64) -> Option<u64> {
        let (number, rest) = Self::divide(hash, self.of);
        (number == self.number).then_some(rest)
    }
}

/// A Bloom filter, with one hash, of the minimizers of the corpus that is compared against.
pub(super) struct KeyFilter(Vec<AtomicU64>);

impl KeyFilter {
    pub fn new(bytes: usize) -> Self {
        Self((0..bytes.div_ceil(size_of::<u64>())).map(|_| AtomicU64::new(0)).collect())
    }

    fn bit(&self, key: u32) -> (&AtomicU64, u64) {
        (&self.0[(key / u64::BITS) as usize % self.0.len()], 1 << (key % u64::BITS))
    }

    pub fn insert(&self, key: u32) {
        let (word, bit) = self.bit(key);
        word.fetch_or(bit, Relaxed);
    }

    pub fn may_hold(&self, key: u32) -> bool {
        let (word, bit) = self.bit(key);
        word.load(Relaxed) & bit != 0
    }
}

/// One pass over the text.
pub(super) struct Distributor<'a> {
    pub plan: &'a Plan,
    pub scheme: Scheme,
    pub spool: &'a Spool,
    /// The minimizers of this machine, and among them those of this pass.
    pub ranges: [HashRange; 2],
    pub buckets: Vec<Bucket>,
    /// The bytes of pieces so far.
    pub written: AtomicU64,
}

impl Distributor<'_> {
    /// Adds the pieces of `corpus` whose keys `admit` takes. `advance` hears of the positions that
    /// were scanned since it was last called.
    pub fn scan(
        &mut self,
        corpus: &Corpus,
        admit: &(dyn Fn(u32) -> bool + Sync),
        advance: &(dyn Fn(u64) -> Result<()> + Sync),
    ) -> Result<()> {
        let (positions, threads) = (corpus.positions(), self.plan.threads);
        let next = AtomicU64::new(positions.start);
        let scan_chunks = || -> Result<Vec<Stream>> {
            let mut writers: Vec<_> = self.buckets.iter().map(|_| self.spool.writer()).collect();
            let mut cutter = Cutter::new(self.scheme);
            loop {
                let start = next.fetch_add(self.plan.chunk, Relaxed);
                if start >= positions.end {
                    return writers.into_iter().map(StreamWriter::finish).collect();
                }
                let (end, mut bytes) = (positions.end.min(start + self.plan.chunk), 0);
                let mut route = |hash, piece: Piece, symbols: &[u8]| match self.bucket_of(hash) {
                    Some(bucket) if admit(piece.key) => {
                        bytes += (HEADER_BYTES + symbols.len()) as u64;
                        piece.write(symbols, &mut writers[bucket])
                    }
                    _ => Ok(()),
                };
                let cut = &mut |position, text: &[u8]| cutter.cut(text, (position, 1), &mut route);
                corpus.read(start..end, self.scheme.window, cut)?;
                self.charge(bytes)?;
                advance(end - start)?;
            }
        };
        // A thread that fails leaves the others no chunks.
        let work =
            |_: &mut (), _| scan_chunks().inspect_err(|_| next.store(positions.end, Relaxed));
        for streams in parallel(threads, 0..threads, || (), work)? {
            self.buckets.iter_mut().zip(streams).for_each(|(bucket, stream)| bucket.0.push(stream));
        }
        Ok(())
    }

    #[inline]
    fn bucket_of(&self, hash: u64) -> Option<usize> {
        let [machine, pass] = self.ranges;
        let hash = pass.narrow(machine.narrow(hash)?)?;
        Some(HashRange::divide(hash, self.buckets.len() as u64).0 as usize)
    }

    fn charge(&self, bytes: u64) -> Result<()> {
        if self.written.fetch_add(bytes, Relaxed) + bytes > self.plan.disk_for_pieces {
            let error = Error::argument("this text needs more disk than was planned for its size");
            return Err(error.advise("raise --disk, or put --tmp on a larger disk"));
        }
        Ok(())
    }
}
