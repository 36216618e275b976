//! What the machine, and the container on it, allow this process.

use std::path::Path;

use super::allowance::commit_limit;
use super::cgroup::Limits;
use super::files::{read, size_in};
use super::parse_size;
use crate::memory::os;

/// Assumed where the kernel describes no caches.
const FALLBACK_CACHE_SIZE: usize = 8 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Machine {
    pub cpus: usize,
    pub memory: usize,
    /// What is left under `RLIMIT_AS`, if that is set.
    pub address_space: Option<usize>,
    pub cache_size: usize,
}

impl Machine {
    pub fn detect() -> Self {
        let host = Self {
            cpus: os::cpu_affinity_count(),
            memory: os::physical_memory(),
            address_space: os::address_space_limit(),
            cache_size: FALLBACK_CACHE_SIZE,
        };
        host.refined_by(Path::new("/"), os::data_limit())
    }

    /// Corrects what the system calls said with what `proc` and `sys` under `root` say.
    fn refined_by(self, root: &Path, data_limit: Option<usize>) -> Self {
        let limits = Limits::read(root);
        let left_of = |limit: usize, used| {
            limit.saturating_sub(size_in(root, "proc/self/status", used).unwrap_or(0))
        };
        let data = data_limit.map(|limit| left_of(limit, "VmData:"));
        Self {
            cpus: self.cpus.min(limits.cpus.unwrap_or(usize::MAX)).max(1),
            memory: [limits.memory, data, commit_limit(root)]
                .into_iter()
                .flatten()
                .fold(self.memory, usize::min),
            address_space: self.address_space.map(|limit| left_of(limit, "VmSize:")),
            cache_size: last_level_cache(root).unwrap_or(self.cache_size),
        }
    }
}

/// From sysfs, because `sysconf` may add up the caches of a whole socket.
fn last_level_cache(root: &Path) -> Option<usize> {
    let caches = root.join("sys/devices/system/cpu/cpu0/cache");
    let size = |index| parse_size(&read(&caches, &format!("index{index}/size"))).ok();
    (0..).map_while(size).max().filter(|&size| size > 0)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::super::Config;
    use super::super::resolve::resolve;
    use super::*;

    const HOST: Machine =
        Machine { cpus: 64, memory: 256 << 30, address_space: None, cache_size: 1 << 20 };

    const V2_MOUNT: (&str, &str) = (
        "proc/self/mountinfo",
        "21 1 8:1 / / rw - ext4 /dev/sda1 rw\n\
         30 21 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n",
    );

    fn with_files(host: Machine, files: &[(&str, &str)]) -> Machine {
        with_data_limit(host, None, files)
    }

    fn with_data_limit(
        host: Machine,
        data_limit: Option<usize>,
        files: &[(&str, &str)],
    ) -> Machine {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        host.refined_by(root.path(), data_limit)
    }

    #[test]
    fn v2_limits_on_an_ancestor_size_the_collector_with_headroom() {
        let machine = with_files(
            HOST,
            &[
                V2_MOUNT,
                ("proc/self/cgroup", "0::/pods/pod/app\n"),
                ("sys/fs/cgroup/pods/memory.max", "8589934592\n"),
                ("sys/fs/cgroup/pods/cpu.max", "250000 100000\n"),
                ("sys/fs/cgroup/pods/pod/memory.max", "536870912\n"),
                ("sys/fs/cgroup/pods/pod/app/memory.max", "max\n"),
                ("sys/fs/cgroup/pods/pod/app/cpu.max", "max 100000\n"),
            ],
        );
        let settings = resolve(&Config::default(), &machine).unwrap();
        assert_eq!((settings.cpus, settings.heaps, settings.heap_limit), (3, 3, 384 << 20));
    }

    #[test]
    fn the_v2_throttling_threshold_counts_as_a_limit() {
        let files =
            [V2_MOUNT, ("proc/self/cgroup", "0::/\n"), ("sys/fs/cgroup/memory.high", "1048576\n")];
        assert_eq!(with_files(HOST, &files).memory, 1 << 20);
    }

    #[test]
    fn v1_limits_are_found_beside_an_empty_v2_hierarchy() {
        let machine = with_files(
            HOST,
            &[
                (
                    "proc/self/mountinfo",
                    "1 0 0:1 / /cg/set rw - cgroup cgroup rw,cpuset\n\
                     2 0 0:2 / /cg/cpu rw - cgroup cgroup rw,cpu,cpuacct\n\
                     3 0 0:3 / /cg/the\\040memory rw - cgroup cgroup rw,memory\n\
                     4 0 0:4 / /cg/unified rw - cgroup2 cgroup2 rw\n",
                ),
                ("proc/self/cgroup", "3:cpuset:/\n2:cpu,cpuacct:/a/b\n1:memory:/c/d:e\n0::/\n"),
                ("cg/cpu/a/cpu.cfs_quota_us", "50000\n"),
                ("cg/cpu/a/cpu.cfs_period_us", "100000\n"),
                ("cg/cpu/a/b/cpu.cfs_quota_us", "-1\n"),
                ("cg/the memory/c/memory.limit_in_bytes", "1073741824\n"),
                ("cg/the memory/c/d:e/memory.limit_in_bytes", "9223372036854771712\n"),
            ],
        );
        assert_eq!((machine.cpus, machine.memory), (1, 1 << 30));
    }

    #[test]
    fn a_container_sees_its_group_at_the_top_of_the_mount() {
        for group in ["1:memory:/docker/abc\n", "1:memory:/elsewhere\n"] {
            let files = [
                ("proc/self/mountinfo", "3 0 0:3 /docker/abc /cg rw - cgroup cgroup rw,memory\n"),
                ("proc/self/cgroup", group),
                ("cg/memory.limit_in_bytes", "268435456\n"),
            ];
            assert_eq!(with_files(HOST, &files).memory, 256 << 20);
        }
    }

    #[test]
    fn a_v1_limit_on_an_ancestor_that_no_mount_shows_is_found() {
        for (inherited, memory) in [("268435456", 256 << 20), ("9223372036854771712", HOST.memory)]
        {
            let statistics = format!(
                "cache 4096\nhierarchical_memory_limit {inherited}\nhierarchical_memsw_limit 8192\n"
            );
            let files = [
                ("proc/self/mountinfo", "3 0 0:3 /pod/app /cg rw - cgroup cgroup rw,memory\n"),
                ("proc/self/cgroup", "1:memory:/pod/app\n"),
                ("cg/memory.limit_in_bytes", "9223372036854771712\n"),
                ("cg/memory.stat", &statistics),
            ];
            assert_eq!(with_files(HOST, &files).memory, memory);
        }
    }

    #[test]
    fn a_group_outside_the_namespace_gets_its_own_limits_or_none() {
        let memory = |top: &str, group: &str| {
            let files = [
                (
                    "proc/self/mountinfo",
                    &*format!("3 0 0:3 {top} /fs/cg rw - cgroup2 cgroup2 rw\n"),
                ),
                ("proc/self/cgroup", &format!("0::{group}\n")),
                ("fs/memory.max", "1"),
                ("fs/other/memory.max", "2"),
                ("fs/cg/memory.max", "4000"),
                ("fs/cg/other/memory.max", "3000"),
            ];
            with_files(HOST, &files).memory
        };
        for (top, group) in [("/", "/../other"), ("/", "/.."), ("/..", "/../../other")] {
            assert_eq!(memory(top, group), HOST.memory, "{group} under {top}");
        }
        assert_eq!(memory("/../stranger", "/"), HOST.memory);
        assert_eq!(memory("/..", "/../other"), 3000);
        // The top is an ancestor, but the names between it and the group are not known.
        assert_eq!(memory("/../..", "/../other"), 4000);
        assert_eq!(memory("/..", "/other"), 4000);
    }

    #[test]
    fn limits_on_writable_mappings_count_as_limits_on_memory() {
        let status = ("proc/self/status", "VmSize:\t 900000 kB\nVmData:\t  262144 kB\n");
        assert_eq!(with_data_limit(HOST, Some(1 << 30), &[status]).memory, 768 << 20);
        for (mode, memory) in [("0\n", HOST.memory), ("2\n", 2 << 30)] {
            let files = [
                ("proc/sys/vm/overcommit_memory", mode),
                ("proc/meminfo", "MemTotal: 4194304 kB\nCommitLimit:     2097152 kB\n"),
            ];
            assert_eq!(with_files(HOST, &files).memory, memory);
        }
    }

    #[test]
    fn missing_malformed_and_loose_limits_change_nothing() {
        assert_eq!(with_files(HOST, &[]), HOST);
        for (memory, cpu) in [("", "100000 0"), ("-3", "x"), ("999999999999999", "9000000 1000")] {
            let files = [
                V2_MOUNT,
                ("proc/self/cgroup", "junk\n0::/\n"),
                ("sys/fs/cgroup/memory.max", memory),
                ("sys/fs/cgroup/cpu.max", cpu),
            ];
            assert_eq!(with_files(HOST, &files), HOST);
        }
    }

    #[test]
    fn the_largest_cache_and_the_unused_address_space_are_read() {
        let machine = with_files(
            Machine { address_space: Some(1 << 30), ..HOST },
            &[
                ("proc/self/status", "Name:\tapp\nVmSize:\t  262144 kB\n"),
                ("sys/devices/system/cpu/cpu0/cache/index0/size", "32K\n"),
                ("sys/devices/system/cpu/cpu0/cache/index1/size", "32768K\n"),
            ],
        );
        assert_eq!((machine.cache_size, machine.address_space), (32 << 20, Some(768 << 20)));
    }
}
