//! A run of records on its way to disk, on the caller's thread or on another.

use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use super::{Word, radix};
use crate::lock::lock;
use crate::storage::{Buffer, Spool, Stream};
use crate::{Error, ErrorKind, Result};

/// The first `len` of `records`, with the room to sort them.
pub(super) struct Run<W, const K: usize> {
    pub records: Buffer<[W; K]>,
    pub spare: Buffer<[W; K]>,
    pub len: usize,
    pub key_words: usize,
}

pub(super) type Written<W, const K: usize> = (Run<W, K>, Stream);

impl<W: Word, const K: usize> Run<W, K> {
    pub fn sort(mut self, threads: usize) -> Result<Self> {
        let (records, spare) = (&mut self.records[..self.len], &mut self.spare[..self.len]);
        radix::sort(records, spare, self.key_words, threads).map(|()| self)
    }

    pub fn write(self, spool: &Spool, threads: usize) -> Result<Written<W, K>> {
        let (run, mut writer) = (self.sort(threads)?, spool.writer());
        writer.write(bytemuck::cast_slice(&run.records[..run.len]))?;
        Ok((run, writer.finish()?))
    }
}

/// The run that another thread is writing, if any.
pub(super) struct Spilling<W, const K: usize>(Option<(Errand, Outcome<W, K>)>);

type Outcome<W, const K: usize> = Arc<Mutex<Option<Result<Written<W, K>>>>>;

impl<W: Word, const K: usize> Spilling<W, K> {
    pub fn idle() -> Self {
        Self(None)
    }

    pub fn is_idle(&self) -> bool {
        self.0.is_none()
    }

    pub fn is_at_work(&self) -> bool {
        self.0.as_ref().is_some_and(|(_, outcome)| lock(outcome).is_none())
    }

    pub fn start(&mut self, run: Run<W, K>, spool: Spool, threads: usize) -> Result<()> {
        let outcome = Outcome::default();
        let place = Arc::clone(&outcome);
        let errand = Errand::start(Box::new(move || {
            *lock(&place) = Some(run.write(&spool, threads));
        }))?;
        self.0 = Some((errand, outcome));
        Ok(())
    }

    pub fn wait(&mut self) -> Result<Option<Written<W, K>>> {
        let Some((errand, outcome)) = self.0.take() else { return Ok(None) };
        drop(errand);
        let written = lock(&outcome).take();
        written.ok_or_else(stopped)?.map(Some)
    }
}

pub(super) fn stopped() -> Error {
    Error::new(ErrorKind::Io, "a sorting thread stopped")
}

/// A thread that is waited for when this is dropped.
pub(super) struct Errand(Option<JoinHandle<()>>);

impl Errand {
    pub fn start(task: Box<dyn FnOnce() + Send>) -> Result<Self> {
        let refused = |cause| Error::new(ErrorKind::Io, format!("cannot start a thread: {cause}"));
        Ok(Self(Some(thread::Builder::new().spawn(task).map_err(refused)?)))
    }
}

impl Drop for Errand {
    fn drop(&mut self) {
        self.0.take().map(JoinHandle::join);
    }
}
