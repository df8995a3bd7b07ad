//! One run: its options, its folder, the programs it starts, and what it has found.

use std::cell::{OnceCell, RefCell};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::Options;
use crate::contender::Contender;
use crate::process::run_aside;
use crate::results::Results;

const PYTHON_PACKAGES: [&str; 4] =
    ["infini-gram==2.6.0", "tokenizers==1.0.0", "huggingface_hub", "numpy"];

pub struct Session {
    pub options: Options,
    pub results: RefCell<Results>,
    pub failures: RefCell<Vec<String>>,
    started: Instant,
    coverdex: OnceCell<PathBuf>,
    peers: OnceCell<PathBuf>,
}

/// A path in the source tree.
pub fn in_tree(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(path)
}

/// Those `asked` for, or all if none is, in their declared order.
pub fn chosen<T: ValueEnum + PartialEq>(asked: &[T]) -> Vec<T> {
    let wanted = |value: &&T| asked.is_empty() || asked.contains(value);
    T::value_variants().iter().filter(wanted).cloned().collect()
}

/// A value's name on the command line.
pub fn name_of(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

impl Session {
    pub fn open(mut options: Options) -> Result<Self> {
        ensure!((0.0..1e6).contains(&options.query_time), "--query-time must be a time in seconds");
        let cannot = || format!("cannot use the folder {}", options.work.display());
        fs::create_dir_all(&options.work).with_context(cannot)?;
        options.work = fs::canonicalize(&options.work)?;
        let results = Results::load(&options.work, (options.cut, options.threads))?;
        let (failures, peers) = Default::default();
        let coverdex = options.coverdex.clone().map(OnceCell::from).unwrap_or_default();
        Ok(Self {
            options,
            results: results.into(),
            failures,
            started: Instant::now(),
            coverdex,
            peers,
        })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.options.work.join(name)
    }

    /// Runs one step. If it fails, that is noted and the run goes on.
    pub fn step<T>(&self, what: &str, step: impl FnOnce() -> Result<T>) -> Option<T> {
        eprintln!("[{:4} s] {what}", self.started.elapsed().as_secs());
        let note = |error: &anyhow::Error| {
            eprintln!("failed: {error:#}");
            self.failures.borrow_mut().push(format!("{what}: {error:#}"));
        };
        step().inspect_err(note).ok()
    }

    /// Changes the results, and saves them at once.
    pub fn record<T>(&self, change: impl FnOnce(&mut Results) -> T) -> Result<()> {
        change(&mut self.results.borrow_mut());
        self.results.borrow().save(&self.options.work)
    }

    /// The command as users build it: for any processor of its architecture.
    pub fn coverdex(&self) -> Result<Command> {
        compiled(&self.coverdex, "", "coverdex", &[])
    }

    /// The command that builds and serves a peer's index, with the peer's name given.
    pub fn peer(&self, contender: Contender) -> Result<Command> {
        let native = [("RUSTFLAGS", "-C target-cpu=native"), ("CFLAGS", "-march=native -DNDEBUG")];
        let mut command = match contender {
            Contender::InfiniGram | Contender::InfiniGramDefault => self.infini_gram()?,
            _ => compiled(&self.peers, "benches/peers", "peers", &native)?,
        };
        command.arg(name_of(contender)).env("RAYON_NUM_THREADS", self.options.threads.to_string());
        Ok(command)
    }

    fn infini_gram(&self) -> Result<Command> {
        let mut command = self.python()?;
        command.arg(in_tree("benches/peers/run_infini_gram.py"));
        Ok(command)
    }

    /// An interpreter that has the peers' packages, which are installed on first use.
    pub fn python(&self) -> Result<Command> {
        let (environment, python) = (self.path("venv"), self.path("venv/bin/python"));
        let import =
            Command::new(&python).args(["-c", "import infini_gram, numpy, tokenizers"]).output();
        if !import.is_ok_and(|output| output.status.success()) {
            run_aside(Command::new("python3").args(["-m", "venv"]).arg(environment))?;
            run_aside(Command::new(&python).args(["-m", "pip", "install"]).args(PYTHON_PACKAGES))?;
        }
        Ok(Command::new(python))
    }
}

/// The program `name` of the package in `folder`, which is compiled on first use.
fn compiled(
    known: &OnceCell<PathBuf>,
    folder: &str,
    name: &str,
    flags: &[(&str, &str)],
) -> Result<Command> {
    if let Some(program) = known.get() {
        return Ok(Command::new(program));
    }
    let (package, mut cargo) = (in_tree(folder), Command::new("cargo"));
    let target = package.join("target");
    cargo.current_dir(package).envs(flags.iter().copied());
    run_aside(cargo.args(["build", "--release", "--bin", name, "--target-dir"]).arg(&target))?;
    Ok(Command::new(known.get_or_init(|| target.join("release").join(name))))
}
