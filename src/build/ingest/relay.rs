//! Writing a section on a second thread, so that checksums and system calls overlap with parsing.

use crossbeam::channel::bounded;

use crate::storage::Appender;
use crate::{Error, ErrorKind, Result};

/// The most chunks that exist at a time.
pub(super) const CHUNKS: usize = 4;

/// Takes a chunk to write, and leaves an empty one in its place.
pub(super) type Send<'a> = &'a mut dyn FnMut(&mut Vec<u8>) -> Result<()>;

/// Runs `produce`, and appends the chunks that it sends to `out`.
pub(super) fn run<T>(
    out: &mut Appender,
    threads: usize,
    produce: impl FnOnce(Send) -> Result<T>,
) -> Result<T> {
    if threads < 2 {
        return produce(&mut |chunk| out.write(chunk).map(|()| chunk.clear()));
    }
    let (send_full, full) = bounded::<Vec<u8>>(CHUNKS);
    let (send_empty, empty) = bounded(CHUNKS);
    (1..CHUNKS).for_each(|_| _ = send_empty.send(Vec::new()));
    std::thread::scope(|scope| {
        let write = move || {
            full.iter().try_for_each(|mut chunk| {
                out.write(&chunk)?;
                chunk.clear();
                let _ = send_empty.send(chunk);
                Ok(())
            })
        };
        let writer = std::thread::Builder::new().spawn_scoped(scope, write).map_err(|cause| {
            Error::new(ErrorKind::Io, format!("cannot start a thread: {cause}"))
                .advise("pass --threads 1")
        })?;
        let produced = produce(&mut |chunk| {
            // The writer hangs up only when it fails, and its error is the one reported.
            let _ = send_full.send(std::mem::take(chunk));
            *chunk = empty.recv().map_err(|_| Error::new(ErrorKind::Io, "the writer stopped"))?;
            Ok(())
        });
        drop(send_full);
        writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(produced)
    })
}
