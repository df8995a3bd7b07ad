//! A round of direct reads through io_uring: one system call starts them all and waits for them.

use std::cell::RefCell;
use std::io::ErrorKind;
use std::os::fd::RawFd;

use io_uring::{IoUring, opcode, types};

use crate::storage::backend::ReadRequest;

const ENTRIES: usize = 64;

/// A thread's ring, if the system grants one, and the process that asked. A forked child would
/// share the parent's queues, so it makes its own.
type Slot = Option<(u32, Option<IoUring>)>;

thread_local!(static RING: RefCell<Slot> = const { RefCell::new(None) });

/// Reads each request from its descriptor. Tells whether all were filled: if not, for want of
/// io_uring or for any failure, the caller makes them again in the ordinary way.
pub(super) fn read_all(descriptors: &[RawFd], reads: &mut [ReadRequest<'_>]) -> bool {
    RING.with_borrow_mut(|slot| {
        let process = std::process::id();
        slot.take_if(|(owner, _)| *owner != process);
        let (_, ring) = slot.get_or_insert_with(|| (process, IoUring::new(ENTRIES as u32).ok()));
        let mut batches = descriptors.chunks(ENTRIES).zip(reads.chunks_mut(ENTRIES));
        batches.all(|(descriptors, reads)| read_batch(ring, descriptors, reads))
    })
}

fn read_batch(slot: &mut Option<IoUring>, files: &[RawFd], reads: &mut [ReadRequest<'_>]) -> bool {
    let Some(ring) = slot else { return false };
    let mut queued = 0;
    for (&file, read) in files.iter().zip(&mut *reads) {
        let Ok(len) = u32::try_from(read.buffer.len()) else { break };
        let start = read.buffer.as_mut_ptr();
        let entry = opcode::Read::new(types::Fd(file), start, len).offset(read.offset).build();
        // SAFETY: the buffer and the file are borrowed for this call, which does not return
        // while the kernel has a read that it has taken and not completed.
        queued +=
            usize::from(unsafe { ring.submission().push(&entry.user_data(len.into())) }.is_ok());
    }
    let (mut completed, mut filled) = (0, 0);
    while completed < queued {
        let outcome = ring.submit_and_wait(queued - completed);
        for entry in ring.completion() {
            completed += 1;
            filled += usize::from(u64::try_from(entry.result()) == Ok(entry.user_data()));
        }
        let is_idle = completed + ring.submission().len() == queued;
        if is_idle && outcome.is_err_and(|error| error.kind() != ErrorKind::Interrupted) {
            // The reads that the kernel did not take go with the ring.
            *slot = None;
            return false;
        }
    }
    filled == reads.len()
}
