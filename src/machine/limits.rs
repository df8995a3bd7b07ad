//! The limits that `ulimit` and the kernel set on this process, and how much of them is used.

use std::io::Read;
use std::sync::atomic::AtomicU64;

use super::{default_threads, page_size, remembered};

/// The address space that the GNU allocator reserves for each thread's heap.
const ARENA_BYTES: u64 = 64 << 20;
/// Linux's default for `vm.max_map_count`.
const USUAL_MAP_COUNT: u64 = 65_530;

#[derive(Clone, Copy)]
enum Resource {
    /// `ulimit -v`.
    AddressSpace,
    /// `ulimit -d`, which counts all private writable memory.
    Data,
    /// `ulimit -n`.
    Descriptors,
}

/// The columns of `/proc/self/statm`.
#[derive(Clone, Copy)]
enum Usage {
    AddressSpace = 0,
    ResidentFiles = 2,
    Data = 5,
}

fn limit(resource: Resource) -> Option<u64> {
    let resource = match resource {
        Resource::AddressSpace => libc::RLIMIT_AS,
        Resource::Data => libc::RLIMIT_DATA,
        Resource::Descriptors => libc::RLIMIT_NOFILE,
    };
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is to a value of the type that the call fills in.
    let is_known = unsafe { libc::getrlimit(resource, &raw mut limit) } == 0;
    (is_known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as _)
}

/// In bytes, where the system tells.
fn used(usage: Usage) -> Option<u64> {
    let mut line = [0; 160];
    let len = std::fs::File::open("/proc/self/statm").ok()?.read(&mut line).ok()?;
    let column = str::from_utf8(&line[..len]).ok()?.split(' ').nth(usage as usize)?;
    Some(column.parse::<u64>().ok()? * page_size() as u64)
}

/// The largest budget that `ulimit -v` and `-d` allow, if either is set: half of what they leave.
/// They count stacks and arrays in full, where a budget counts the pages that are touched.
pub(crate) fn memory_within_limits() -> Option<u64> {
    let address_space = limit(Resource::AddressSpace);
    if address_space.is_some_and(|bytes| bytes / 8 < default_threads() as u64 * ARENA_BYTES) {
        share_one_heap();
    }
    let left = |limit: Option<u64>, usage| Some(limit?.saturating_sub(used(usage).unwrap_or(0)));
    let rooms =
        [left(address_space, Usage::AddressSpace), left(limit(Resource::Data), Usage::Data)];
    rooms.into_iter().flatten().min().map(|room| room / 2)
}

/// Keeps threads from reserving heaps of their own, which would use up a small address space.
fn share_one_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call takes no pointer, and sets a number under the allocator's own lock.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

/// Has the GNU allocator give large blocks back to the system at once. By default it learns from
/// each that is freed, and then lets every thread's heap keep megabytes that are not in use.
pub(crate) fn keep_heaps_small() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the calls take no pointer, and set numbers under the allocator's own lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 64 << 10);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 128 << 10);
    }
}

/// Whether a map of `bytes` leaves three quarters of `ulimit -v`, for a query's own memory.
pub(crate) fn has_room_to_map(bytes: u64) -> bool {
    limit(Resource::AddressSpace).is_none_or(|limit| {
        used(Usage::AddressSpace).unwrap_or(0).saturating_add(bytes) <= limit / 4
    })
}

/// How many memory maps the process may have. The allocator needs some too.
pub(crate) fn map_count_limit() -> u64 {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let ask = || std::fs::read_to_string("/proc/sys/vm/max_map_count").ok()?.trim().parse().ok();
    remembered(&COUNT, || ask().unwrap_or(USUAL_MAP_COUNT))
}

/// How many files the process may have open.
pub(crate) fn descriptor_limit() -> u64 {
    limit(Resource::Descriptors).unwrap_or(u64::MAX)
}

/// How much of all its mapped files the process has resident, where the system tells.
pub(crate) fn resident_file_bytes() -> Option<usize> {
    used(Usage::ResidentFiles).map(|bytes| bytes as usize)
}

/// How many page faults the process has had.
pub(crate) fn page_faults() -> Option<usize> {
    let mut usage = std::mem::MaybeUninit::<libc::rusage>::zeroed();
    // SAFETY: the pointer is valid, and zeros are a valid `rusage`.
    let (status, usage) =
        unsafe { (libc::getrusage(libc::RUSAGE_SELF, usage.as_mut_ptr()), usage.assume_init()) };
    (status == 0).then_some((usage.ru_minflt as usize).wrapping_add(usage.ru_majflt as usize))
}
