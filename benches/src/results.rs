//! All that has been measured. A later run replaces what it measures again, and keeps the rest.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::contender::Contender;
use crate::name::Name;
use crate::process::Usage;

const FILE: &str = "results.json";

#[derive(Default, Serialize, Deserialize)]
pub struct Results {
    /// `--cut` and `--threads`, which all of them share.
    pub conditions: (Option<u64>, u16),
    pub corpora: BTreeMap<Name, CorpusResults>,
    /// Each text's name and build, prose first.
    pub repetitive: Vec<(String, Build)>,
    #[serde(default)]
    pub copies: Vec<Copies>,
    /// Each job of the parts `primers` and `next`, with our seconds and the peer's.
    #[serde(default)]
    pub questions: BTreeMap<String, [f64; 2]>,
    /// Each operation, and its nanoseconds.
    pub micro: Vec<(String, f64)>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct CorpusResults {
    pub symbols: u64,
    /// A build, or why there is none.
    pub builds: BTreeMap<Contender, Result<Build, String>>,
    pub warm: BTreeMap<Contender, Latencies>,
    pub cold: BTreeMap<Contender, Latencies>,
    pub reads: Option<Reads>,
    pub exactness: Option<Exactness>,
    pub settings: Vec<Tuned>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Build {
    pub usage: Usage,
    pub index_bytes: u64,
    /// What `--io-stats` says, for coverdex.
    pub counted: Option<Counted>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Counted {
    pub block_size: u64,
    pub blocks_read: u64,
    pub blocks_written: u64,
    pub peak_disk_bytes: u64,
}

/// A build of rotated copies of the tar.
#[derive(Clone, Serialize, Deserialize)]
pub struct Copies {
    pub copies: u64,
    pub memory: String,
    pub symbols: u64,
    pub build: Build,
    pub cold: Option<Spread>,
    /// The positions that agreed with a scan, and the greatest of them.
    pub checked: Option<(u64, u64)>,
}

/// A kind of pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Kind {
    pub len: usize,
    pub present: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Latencies {
    pub opening: Option<Spread>,
    pub counts: Vec<(Kind, Spread)>,
}

/// Times in microseconds.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Spread {
    pub samples: usize,
    pub median: f64,
    pub p99: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Reads {
    /// The mean blocks of a count, with only inner nodes cached.
    pub blocks: Vec<(Kind, f64)>,
    /// The same for present patterns of all lengths from 50 to 200.
    pub long: f64,
    /// The shorter length at which present patterns read the most, and their mean.
    pub dearest: (usize, f64),
    /// The blocks of opening the index and making one count.
    pub first_answer: u64,
    /// Counts a second in a warm batch, on one thread and on all.
    pub batch: [f64; 2],
}

#[derive(Default, Serialize, Deserialize)]
pub struct Exactness {
    pub counted: usize,
    pub located: usize,
    pub hits: u64,
}

/// One choice of `r` and block size.
#[derive(Serialize, Deserialize)]
pub struct Tuned {
    pub cover: u32,
    pub block_size: usize,
    pub is_default: bool,
    pub build: Build,
    /// For each pattern length: blocks, and the median microseconds warm and cold.
    pub counts: Vec<[f64; 3]>,
}

impl Results {
    pub fn load(folder: &Path, conditions: (Option<u64>, u16)) -> Result<Self> {
        let path = folder.join(FILE);
        let cannot = || format!("cannot read {}", path.display());
        let results: Self = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Self { conditions, ..Self::default() }
            }
            bytes => serde_json::from_slice(&bytes.with_context(cannot)?).with_context(cannot)?,
        };
        ensure!(
            results.conditions == conditions,
            "{} is of a run with another --cut or --threads; choose another --work folder",
            path.display()
        );
        Ok(results)
    }

    pub fn save(&self, folder: &Path) -> Result<()> {
        let (path, draft) = (folder.join(FILE), folder.join("results.new"));
        let saved =
            fs::write(&draft, serde_json::to_vec(self)?).and_then(|()| fs::rename(draft, &path));
        saved.with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn of(&mut self, corpus: Name) -> &mut CorpusResults {
        self.corpora.entry(corpus).or_default()
    }
}

impl CorpusResults {
    pub fn build(&self, contender: Contender) -> Option<Build> {
        self.builds.get(&contender)?.as_ref().ok().copied()
    }
}

impl Latencies {
    pub fn of(&self, kind: Kind) -> Option<Spread> {
        self.counts.iter().find(|(measured, _)| *measured == kind).map(|&(_, spread)| spread)
    }
}

impl Spread {
    pub fn of(mut micros: Vec<f64>) -> Option<Self> {
        micros.sort_by(f64::total_cmp);
        let rank =
            |percent: usize| micros.get((micros.len() * percent).div_ceil(100).max(1) - 1).copied();
        Some(Self { samples: micros.len(), median: rank(50)?, p99: rank(99)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_go_by_nearest_rank() {
        let spread = Spread::of((1..=200).rev().map(f64::from).collect()).unwrap();
        assert_eq!((spread.median, spread.p99), (100.0, 198.0));
        assert!(Spread::of(Vec::new()).is_none());
    }
}
