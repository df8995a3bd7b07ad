//! Handing chunks to a second thread, so that counting and writing them overlap with parsing.

use crossbeam::channel::bounded;

use crate::text::SymbolKind;
use crate::{Error, ErrorKind, Result};

/// The most chunks that exist at a time.
pub(super) const CHUNKS: usize = 4;

/// Takes a chunk to write, and leaves an empty one in its place.
pub(super) type Send<'a> = &'a mut dyn FnMut(&mut Vec<u8>, SymbolKind) -> Result<()>;

/// Runs `produce`, and gives the chunks that it sends to `store`.
pub(super) fn run<T>(
    mut store: impl FnMut(&[u8], SymbolKind) -> Result<()> + std::marker::Send,
    threads: usize,
    produce: impl FnOnce(Send) -> Result<T>,
) -> Result<T> {
    if threads < 2 {
        return produce(&mut |chunk, kind| store(chunk, kind).map(|()| chunk.clear()));
    }
    let (send_full, full) = bounded::<(Vec<u8>, SymbolKind)>(CHUNKS);
    let (send_empty, empty) = bounded(CHUNKS);
    (1..CHUNKS).for_each(|_| _ = send_empty.send(Vec::new()));
    std::thread::scope(|scope| {
        let write = move || {
            full.iter().try_for_each(|(mut chunk, kind)| {
                store(&chunk, kind)?;
                chunk.clear();
                let _ = send_empty.send(chunk);
                Ok(())
            })
        };
        let writer = std::thread::Builder::new().spawn_scoped(scope, write).map_err(|cause| {
            Error::new(ErrorKind::Io, format!("cannot start a thread: {cause}"))
                .advise("pass --threads 1")
        })?;
        let produced = produce(&mut |chunk, kind| {
            // The writer hangs up only when it fails, and its error is the one reported.
            let _ = send_full.send((std::mem::take(chunk), kind));
            *chunk = empty.recv().map_err(|_| Error::new(ErrorKind::Io, "the writer stopped"))?;
            Ok(())
        });
        drop(send_full);
        writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(produced)
    })
}
