//! Latency of counts for every contender that has an index.

use anyhow::Result;

use super::{entered, our_index};
use crate::contender::Contender;
use crate::corpus::Corpus;
use crate::files;
use crate::latency::Trial;
use crate::patterns::Group;
use crate::searcher::{Ours, Peer, Ripgrep, Searcher};
use crate::session::{Session, name_of};

const PATTERNS: usize = 500;

pub fn run(session: &Session, corpus: &Corpus) -> Result<()> {
    // This index is closed before the trials, since mapped pages cannot be evicted.
    let groups = {
        let index = our_index(session, corpus)?;
        files::warm(&files::list(index.path())?)?;
        Group::draw_all(corpus, &index, PATTERNS)?
    };
    for contender in entered(session, corpus) {
        let is_built = |owner| session.results.borrow_mut().of(corpus.name).build(owner).is_some();
        if contender == Contender::Ripgrep || contender.index().is_some_and(is_built) {
            let what = format!("query {} {}", name_of(corpus.name), name_of(contender));
            session.step(&what, || time(session, corpus, contender, &groups));
        }
    }
    Ok(())
}

fn time(session: &Session, corpus: &Corpus, contender: Contender, groups: &[Group]) -> Result<()> {
    let (name, owner) = (corpus.name, contender.index());
    let index = owner.map_or(corpus.flat.clone(), |owner| name.index(session, owner));
    let mut searcher: Box<dyn Searcher> = match contender {
        Contender::Ripgrep => Box::new(Ripgrep(corpus)),
        _ if contender.is_ours() => {
            Box::new(Ours::new(&index, contender == Contender::CoverdexDirect))
        }
        _ => Box::new(Peer::start(session.peer(contender)?, &index)?),
    };
    session.record(|results| {
        results.of(name).warm.remove(&contender);
        results.of(name).cold.remove(&contender);
    })?;
    let mut trial = Trial::new(&mut *searcher, &index, session.options.query_time)?;
    if contender.is_timed(true) {
        let warm = trial.warm(groups)?;
        session.record(|results| results.of(name).warm.insert(contender, warm))?;
    }
    if contender.is_timed(false) {
        let cold = trial.cold(groups, contender.loads_whole())?;
        session.record(|results| results.of(name).cold.insert(contender, cold))?;
    }
    files::evict(&files::list(&index)?)
}
