//! The simulated disk's books.

use std::ops::{Add, Div, Sub};
use std::path::Path;

use serde::Serialize;

/// Blocks moved, in total or as the mean of several queries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Cost {
    /// Blocks read.
    pub reads: f64,
    /// Blocks written.
    pub writes: f64,
    /// The reads that did not follow, in the same file, the block moved just before.
    pub random_reads: f64,
    /// The same for writes. All other blocks are sequential.
    pub random_writes: f64,
    /// Waits for the disk: reads that go out together are one round.
    pub rounds: f64,
}

impl Cost {
    /// The model's I/Os.
    pub fn blocks(self) -> f64 {
        self.reads + self.writes
    }

    fn combine(self, other: Self, how: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            reads: how(self.reads, other.reads),
            writes: how(self.writes, other.writes),
            random_reads: how(self.random_reads, other.random_reads),
            random_writes: how(self.random_writes, other.random_writes),
            rounds: how(self.rounds, other.rounds),
        }
    }
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.combine(other, f64::add)
    }
}

impl Sub for Cost {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.combine(other, f64::sub)
    }
}

impl Div<f64> for Cost {
    type Output = Self;

    fn div(self, divisor: f64) -> Self {
        self.combine(self, |value, _| value / divisor)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Direction {
    Read { starts_round: bool },
    Write,
}

pub(super) struct Ledger {
    block_size: u64,
    /// The name of each file that was opened, by number.
    files: Vec<String>,
    /// The file and block that would be sequential.
    pub head: Option<(usize, u64)>,
    pub phase: &'static str,
    pub total: Cost,
    pub accounts: Vec<(&'static str, String, Cost)>,
    pub trace: Option<String>,
}

impl Ledger {
    pub fn new(block_size: u64, tracing: bool) -> Self {
        let trace = tracing.then(|| "phase,round,direction,file,block,blocks,access\n".to_owned());
        let (files, accounts) = Default::default();
        Self {
            block_size,
            files,
            head: None,
            phase: "start",
            total: Cost::default(),
            accounts,
            trace,
        }
    }

    pub fn register(&mut self, path: &Path) -> usize {
        self.files.push(path.file_name().unwrap_or_default().to_string_lossy().into_owned());
        self.files.len() - 1
    }

    pub fn record(&mut self, file: usize, direction: Direction, offset: u64, len: usize) {
        let (first, end) =
            (offset / self.block_size, (offset + len as u64).div_ceil(self.block_size));
        let is_random = self.head.replace((file, end)) != Some((file, first));
        let (blocks, random) = ((end - first) as f64, f64::from(is_random));
        let (verb, cost) = match direction {
            Direction::Read { starts_round } => {
                let rounds = f64::from(starts_round);
                ("read", Cost { reads: blocks, random_reads: random, rounds, ..Cost::default() })
            }
            Direction::Write => {
                ("write", Cost { writes: blocks, random_writes: random, ..Cost::default() })
            }
        };
        self.total = self.total + cost;

        let (phase, name) = (self.phase, &self.files[file]);
        let structure = if name.starts_with("scratch-") { "scratch" } else { name };
        match self.accounts.iter_mut().rfind(|entry| entry.0 == phase && entry.1 == structure) {
            Some((_, _, sum)) => *sum = *sum + cost,
            None => self.accounts.push((phase, structure.to_owned(), cost)),
        }
        if let Some(trace) = &mut self.trace {
            let (round, access) =
                (self.total.rounds, if is_random { "random" } else { "sequential" });
            *trace += &format!("{phase},{round},{verb},{name},{first},{blocks},{access}\n");
        }
    }
}
