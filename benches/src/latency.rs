//! Times counts warm and cold, in the same way for every contender, and checks each answer.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::files;
use crate::patterns::Group;
use crate::results::{Latencies, Spread};
use crate::searcher::Searcher;

pub struct Trial<'a> {
    searcher: &'a mut dyn Searcher,
    files: Vec<PathBuf>,
    /// For each group. One pattern is always asked.
    allowance: Duration,
}

impl<'a> Trial<'a> {
    /// `index` is the file or folder that `searcher` reads.
    pub fn new(searcher: &'a mut dyn Searcher, index: &Path, seconds: f64) -> Result<Self> {
        Ok(Self {
            searcher,
            files: files::list(index)?,
            allowance: Duration::from_secs_f64(seconds),
        })
    }

    fn ask(&mut self, group: &Group, numbers: Range<usize>) -> Result<Vec<f64>> {
        let answers = self.searcher.count(&group.patterns[numbers.clone()])?;
        for (number, &(count, _)) in numbers.zip(&answers) {
            let expected = self.searcher.expected(&group.patterns[number], group.counts[number])?;
            ensure!(
                count == expected,
                "answers differ for pattern {number} of {:?}: {count}, where coverdex has {expected}",
                group.kind
            );
        }
        Ok(answers.into_iter().map(|(_, micros)| micros).collect())
    }

    /// With the files in the page cache, asks all groups once and times the second pass. What is
    /// asked in between takes a pattern's blocks out of the processor's nearer caches.
    pub fn warm(&mut self, groups: &[Group]) -> Result<Latencies> {
        files::warm(&self.files)?;
        let opening = Spread::of(vec![self.searcher.open(true)?]);
        let mut fitting = Vec::new();
        for group in groups {
            let (start, mut asked) = (Instant::now(), 0);
            while asked < group.patterns.len()
                && (asked == 0 || start.elapsed() < self.allowance / 3)
            {
                let end = group.patterns.len().min(asked + 1 + asked / 2);
                self.ask(group, asked..end)?;
                asked = end;
            }
            fitting.push(asked);
        }
        let mut counts = Vec::new();
        for (group, asked) in groups.iter().zip(fitting) {
            counts
                .extend(Spread::of(self.ask(group, 0..asked)?).map(|spread| (group.kind, spread)));
        }
        self.searcher.close()?;
        Ok(Latencies { opening, counts })
    }

    /// Opens the index anew for every count, and evicts its files before and after. If the
    /// contender `loads_whole`, opening is part of the count.
    pub fn cold(&mut self, groups: &[Group], loads_whole: bool) -> Result<Latencies> {
        files::sync(&self.files)?;
        files::evict(&self.files)?;
        let (mut openings, mut counts) = (Vec::new(), Vec::new());
        for group in groups {
            let (start, mut times) = (Instant::now(), Vec::new());
            for number in 0..group.patterns.len() {
                let opening = self.searcher.open(false)?;
                files::evict(&self.files)?;
                let count = self.ask(group, number..number + 1)?[0];
                self.searcher.close()?;
                files::evict(&self.files)?;
                openings.push(opening);
                times.push(if loads_whole { opening + count } else { count });
                if start.elapsed() > self.allowance {
                    break;
                }
            }
            counts.extend(Spread::of(times).map(|spread| (group.kind, spread)));
        }
        Ok(Latencies { opening: Spread::of(openings), counts })
    }
}
