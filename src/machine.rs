//! The memory and cores that this process may use, on a bare machine or in a container.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::OnceLock;

/// One for each core that the process may use.
pub(crate) fn default_threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// What is assumed of a machine that does not tell.
const UNKNOWN_MACHINE: u64 = 2 << 30;

/// Half of the machine's memory, or of the limit on this process's control group. The other half
/// is left to the page cache.
pub(crate) fn default_memory() -> u64 {
    static MEMORY: OnceLock<u64> = OnceLock::new();
    *MEMORY.get_or_init(|| {
        let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
        let limit = group_limit(&groups, Path::new("/sys/fs/cgroup"));
        physical_memory().min(limit.unwrap_or(u64::MAX)) / 2
    })
}

fn physical_memory() -> u64 {
    // SAFETY: the call takes no pointer, and answers -1 for what it does not know.
    let ask = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    let pages = ask(libc::_SC_PHYS_PAGES).zip(ask(libc::_SC_PAGESIZE));
    pages.map_or(UNKNOWN_MACHINE, |(pages, size)| pages.saturating_mul(size))
}

/// The least limit on the groups that `/proc/self/cgroup` lists, and on those above them.
fn group_limit(groups: &str, mount: &Path) -> Option<u64> {
    let mut limits = Vec::new();
    for line in groups.lines() {
        let Some((controllers, group)) = line.split_once(':').and_then(|l| l.1.split_once(':'))
        else {
            continue;
        };
        let (root, files) = match controllers {
            "" => (mount.to_owned(), &["memory.max", "memory.high"][..]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), &["memory.limit_in_bytes"][..])
            }
            _ => continue,
        };
        // A container sees its own group as the root, so the last ancestor counts too.
        for ancestor in Path::new(group.trim_start_matches('/')).ancestors() {
            let read = |file| read_to_string(root.join(ancestor).join(file)).ok();
            limits.extend(files.iter().filter_map(|file| read(file)?.trim().parse::<u64>().ok()));
        }
    }
    limits.into_iter().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(groups: &str, files: &[(&str, &str)]) -> Option<u64> {
        let mount = tempfile::tempdir().unwrap();
        for (name, contents) in files {
            let path = mount.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, contents).unwrap();
        }
        group_limit(groups, mount.path())
    }

    #[test]
    fn the_tightest_group_above_the_process_sets_the_limit() {
        let job = [("job/memory.max", "4096\n"), ("job/step/memory.max", "max\n")];
        assert_eq!(limit("0::/job/step\n", &job), Some(4096));
        assert_eq!(limit("0::/other\n", &job), None);
        assert_eq!(limit("0::/\n", &[("memory.max", "900"), ("memory.high", "800")]), Some(800));
        let container = [("memory/memory.limit_in_bytes", "512\n")];
        assert_eq!(limit("3:cpu:/x\n2:memory:/docker/abc\n", &container), Some(512));
        assert_eq!(limit("nonsense", &container), None);
    }
}
