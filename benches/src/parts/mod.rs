//! The parts of a run.

mod build;
mod copies;
mod exact;
mod micro;
mod next;
mod primers;
mod query;
mod reads;
mod repetitive;
mod settings;

use anyhow::{Context, Result};
use clap::ValueEnum;
use coverdex::Index;

pub use self::settings::TUNED_LENGTHS;
use crate::contender::Contender;
use crate::corpus::Corpus;
use crate::name::Name;
use crate::session::{Session, chosen, name_of};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Part {
    /// Compile and install the contenders, and prepare the corpora
    Prepare,
    /// Build time, memory, size and bytes moved; the indexes are kept for the next three parts
    Build,
    /// Counts and positions against brute force
    Exact,
    /// Blocks read by a count, and batches on one thread and on all
    Reads,
    /// Latency of counts, warm and cold
    Query,
    /// Primers with mismatches and IUPAC codes, beside seqkit; it needs the genomes' index too
    Primers,
    /// Next tokens beside infini-gram, in GPT-2's tokens
    Next,
    /// Builds of repetitive texts, against prose
    Repetitive,
    /// A build of rotated copies of the tar from a pipe, checked against a scan
    Copies,
    /// The table of r and block size, for each kind of alphabet
    Settings,
    /// The sorter beside extsort, rank, and node search
    Micro,
    /// Only print the saved results
    Report,
}

impl Part {
    pub fn run(self, session: &Session) {
        let real = &[Name::Gcide, Name::Genomes, Name::LinuxPrefix, Name::Linux][..];
        let (corpora, run): (_, fn(&Session, &Corpus) -> Result<()>) = match self {
            Self::Prepare => (Name::value_variants(), prepare),
            Self::Build => (real, build::run),
            Self::Exact => (&[Name::Gcide, Name::Genomes, Name::Linux], exact::run),
            Self::Reads => (real, reads::run),
            Self::Query => (real, query::run),
            Self::Primers => (&[Name::Genomes], primers::run),
            Self::Next => (&[Name::Gcide], next::run),
            Self::Repetitive => (&[Name::Gcide], repetitive::run),
            Self::Copies => (&[Name::Linux], copies::run),
            Self::Settings => (&[Name::Gcide, Name::Genomes, Name::Tokens], settings::run),
            Self::Micro => (&[Name::Gcide], micro::run),
            Self::Report => return,
        };
        for name in
            chosen(&session.options.corpus).into_iter().filter(|name| corpora.contains(name))
        {
            session.step(&format!("{} {}", name_of(self), name_of(name)), || {
                let corpus = Corpus::load(session, name)?;
                session.record(|results| results.of(name).symbols = corpus.symbols())?;
                run(session, &corpus)
            });
        }
    }
}

fn prepare(session: &Session, corpus: &Corpus) -> Result<()> {
    for contender in entered(session, corpus).filter(|contender| contender.builds()) {
        if contender.is_ours() { session.coverdex() } else { session.peer(contender) }?;
    }
    Ok(())
}

fn entered(session: &Session, corpus: &Corpus) -> impl Iterator<Item = Contender> {
    chosen(&session.options.contender).into_iter().filter(|one| one.is_entered_for(corpus.name))
}

/// The index that the build part left.
fn our_index(session: &Session, corpus: &Corpus) -> Result<Index> {
    let path = corpus.name.index(session, Contender::Coverdex);
    Index::open(path).context("the part `build` must run first, with coverdex among its contenders")
}
