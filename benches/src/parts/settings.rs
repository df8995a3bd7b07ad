//! What `r` and the block size trade: the table behind the defaults.

use anyhow::{Context, Result};
use coverdex::Index;

use super::build::Job;
use super::reads::mean_blocks;
use crate::corpus::Corpus;
use crate::files;
use crate::latency::Trial;
use crate::patterns::Group;
use crate::results::{Kind, Tuned};
use crate::searcher::Ours;
use crate::session::Session;

pub const TUNED_LENGTHS: [usize; 2] = [10, 50];
const COVERS: [u32; 6] = [1, 2, 3, 4, 5, 7];
const BLOCK_SIZES: [usize; 4] = [1 << 10, 4 << 10, 8 << 10, 16 << 10];
const PATTERNS: usize = 300;

/// Varies each of the two with the other at its default.
pub fn run(session: &Session, corpus: &Corpus) -> Result<()> {
    session.record(|results| results.of(corpus.name).settings.clear())?;
    let mut groups = Vec::new();
    let (cover, block_size) = try_setting(session, corpus, None, &mut groups)?;
    let covers = COVERS.map(|cover| (cover, block_size));
    for setting in covers.into_iter().chain(BLOCK_SIZES.map(|size| (cover, size))) {
        if setting != (cover, block_size) {
            try_setting(session, corpus, Some(setting), &mut groups)?;
        }
    }
    files::remove_folder(&session.path("settings"))
}

/// Gives the `r` and block size that were used. The first index draws the `groups`, so all later
/// ones are checked against its counts.
fn try_setting(
    session: &Session,
    corpus: &Corpus,
    setting: Option<(u32, usize)>,
    groups: &mut Vec<Group>,
) -> Result<(u32, usize)> {
    let (name, path, threads) = (corpus.name, session.path("settings"), session.options.threads);
    let flags = setting.map(|(r, size)| [format!("--cover={r}"), format!("--block-size={size}")]);
    let flags: Vec<&str> = flags.iter().flatten().map(String::as_str).collect();
    let job = Job { input: &corpus.input, format: name.format(), memory: name.memory(), threads };
    let build = job.run(session, &path, &flags, 0.0)?;

    let index = Index::open(&path)?;
    files::warm(&files::list(&path)?)?;
    for &len in &TUNED_LENGTHS[groups.len()..] {
        groups.push(Group::draw(corpus, &index, Kind { len, present: true }, PATTERNS)?);
    }
    let (cover, block_size) = (index.info().segments[0].cover, index.info().block_size);
    drop(index);
    let mut searcher = Ours::new(&path, false);
    let mut trial = Trial::new(&mut searcher, &path, session.options.query_time / 2.0)?;
    let blocks = groups.iter().map(|group| mean_blocks(&path, &group.patterns));
    let blocks = blocks.collect::<Result<Vec<_>>>()?;
    let (warm, cold) = (trial.warm(groups)?, trial.cold(groups, false)?);
    let costs = |(group, blocks): (&Group, f64)| {
        Some([blocks, warm.of(group.kind)?.median, cold.of(group.kind)?.median])
    };
    let counts = groups.iter().zip(blocks).map(costs).collect::<Option<_>>();
    let (is_default, counts) = (setting.is_none(), counts.context("no pattern was timed")?);
    let tuned = Tuned { cover, block_size, is_default, build, counts };
    session.record(|results| results.of(name).settings.push(tuned))?;
    Ok((cover, block_size))
}
