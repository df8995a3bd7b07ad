//! The memory and cores that this process may use: on a bare machine, in a container, in a batch
//! job or under `ulimit`.

mod allotment;
mod dispatch;
mod limits;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub(crate) use self::dispatch::tuned;
pub(crate) use self::limits::{
    descriptor_limit, has_room_to_map, keep_heaps_small, map_count_limit, memory_within_limits,
    page_faults, resident_file_bytes,
};

/// What is assumed of a machine that does not tell.
const UNKNOWN_MACHINE: u64 = 2 << 30;
const USUAL_PAGE_SIZE: u64 = 4 << 10;

/// One for each core that the process may use.
pub(crate) fn default_threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Half of the machine's memory, or of what this process is allotted. The other half is left to
/// the page cache. It is less if `ulimit` leaves less.
pub(crate) fn default_memory() -> u64 {
    static AVAILABLE: AtomicU64 = AtomicU64::new(0);
    let available = remembered(&AVAILABLE, || {
        let pages = configured(libc::_SC_PHYS_PAGES);
        let physical = pages.map_or(UNKNOWN_MACHINE, |it| it.saturating_mul(page_size() as u64));
        physical.min(allotment::allotted_memory().unwrap_or(u64::MAX))
    });
    (available / 2).min(memory_within_limits().unwrap_or(u64::MAX))
}

/// The unit of virtual memory: 4 KiB on x86, and up to 64 KiB on ARM and POWER.
pub(crate) fn page_size() -> usize {
    static BYTES: AtomicU64 = AtomicU64::new(0);
    remembered(&BYTES, || configured(libc::_SC_PAGESIZE).unwrap_or(USUAL_PAGE_SIZE)) as usize
}

/// Makes the calling thread give way to others. Only Linux keeps a priority for each thread.
#[cfg(feature = "serve")]
pub(crate) fn lower_thread_priority() {
    const NICENESS: libc::c_int = 15;
    if cfg!(target_os = "linux") {
        // SAFETY: the call takes no pointer. If it fails, the thread keeps its priority.
        unsafe { libc::setpriority(libc::PRIO_PROCESS, 0, NICENESS) };
    }
}

fn configured(name: libc::c_int) -> Option<u64> {
    // SAFETY: the call takes no pointer, and answers -1 for what it does not know.
    u64::try_from(unsafe { libc::sysconf(name) }).ok()
}

/// Asks once, and keeps the answer in `cell`, which starts at zero. Unlike a `OnceLock`, it
/// cannot leave a forked child waiting for a thread that the child does not have.
fn remembered(cell: &AtomicU64, ask: impl FnOnce() -> u64) -> u64 {
    if cell.load(Relaxed) == 0 {
        cell.store(ask(), Relaxed);
    }
    cell.load(Relaxed)
}
