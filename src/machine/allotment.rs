//! The memory that a container or a batch system has allotted to this process.

use std::fs::read_to_string;
use std::path::Path;

/// The least of the limits on its control groups and the memory of its Slurm job, in bytes.
pub(super) fn allotted_memory() -> Option<u64> {
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = group_limit(&groups, Path::new("/sys/fs/cgroup"));
    group.into_iter().chain(slurm_limit(|name| std::env::var(name).ok())).min()
}

/// Slurm may poll a job's memory and kill it, with no control group to show the limit. It gives
/// `--mem` or `--mem-per-cpu` in mebibytes, where zero stands for all that the node has.
fn slurm_limit(variable: impl Fn(&str) -> Option<String>) -> Option<u64> {
    let number = |name| variable(name)?.trim().parse::<u64>().ok().filter(|&number| number > 0);
    let cpus = number("SLURM_CPUS_PER_TASK").or(number("SLURM_CPUS_ON_NODE")).unwrap_or(1);
    let of_cpus = number("SLURM_MEM_PER_CPU").map(|each| each.saturating_mul(cpus));
    let mebibytes = number("SLURM_MEM_PER_NODE").into_iter().chain(of_cpus).min()?;
    Some(mebibytes.saturating_mul(1 << 20))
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

    #[test]
    fn a_slurm_job_has_the_memory_of_its_node_or_of_its_cpus() {
        let mebibytes = |set: &[(&str, &str)]| {
            let value = |name: &str| set.iter().find(|it| it.0 == name).map(|it| it.1.to_owned());
            slurm_limit(value).map(|bytes| bytes >> 20)
        };
        let (each, on_node) = (("SLURM_MEM_PER_CPU", "100"), ("SLURM_CPUS_ON_NODE", "8"));
        assert_eq!(mebibytes(&[("SLURM_MEM_PER_NODE", "4096"), on_node]), Some(4096));
        assert_eq!(mebibytes(&[each, on_node]), Some(800));
        assert_eq!(mebibytes(&[each, on_node, ("SLURM_CPUS_PER_TASK", "2")]), Some(200));
        assert_eq!(mebibytes(&[("SLURM_MEM_PER_NODE", "0"), on_node]), None);
    }
}
