//! Crashes, full disks, damage, and indexes of several segments.

mod damage;
mod disk;
mod fixtures;
mod fuzzed;
mod large;
mod publishing;
mod readers;
mod removal;
mod resume;
mod segments;
mod sweep;
mod targets;
mod tools;
mod versions;

use std::path::PathBuf;

use coverdex::{Index, Input, Result, Symbols};
use tempfile::TempDir;

use self::tools::{
    Files, INDEX, answers, files, open, probes, put, repetitive, tiny, verify, wordy,
};

/// Input files on the real disk, so that a build can know them again.
struct Inputs {
    folder: TempDir,
}

impl Inputs {
    fn new(texts: &[Vec<u8>]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (number, text) in texts.iter().enumerate() {
            std::fs::write(folder.path().join(format!("{number:03}.txt")), text).unwrap();
        }
        Self { folder }
    }

    fn path(&self, number: usize) -> PathBuf {
        self.folder.path().join(format!("{number:03}.txt"))
    }

    fn all(&self) -> Input<'static> {
        Input::paths([self.folder.path()])
    }

    fn some(&self, numbers: std::ops::Range<usize>) -> Input<'static> {
        Input::paths(numbers.map(|number| self.path(number)))
    }
}

fn sound_answers(index: &Index, probes: &[Symbols]) -> Vec<String> {
    answers(index, probes).into_iter().map(Result::unwrap).collect()
}
