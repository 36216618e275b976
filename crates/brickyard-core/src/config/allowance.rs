//! How much more memory the system would let this process commit, where it keeps count.
//!
//! This is worked out and not tried, as a trial would for a moment leave nothing for other threads.

use std::path::Path;

use super::files::{read, size_in};
use crate::memory::os;

const STATUS: &str = "proc/self/status";
const MEMORY: &str = "proc/meminfo";

/// Which counts there are, apart from `ulimit -d`, which a process can start at any time.
#[derive(Clone, Copy)]
pub struct Allowance {
    is_overcommit_strict: bool,
    is_locking_limited: bool,
}

impl Allowance {
    /// `is_locking_limited` if the process locks what it commits, and `ulimit -l` binds it.
    pub fn new(is_locking_limited: bool) -> Self {
        Self { is_overcommit_strict: is_overcommit_strict(Path::new("/")), is_locking_limited }
    }

    /// `None` if there is no bound. `ours` stands in for the process's use where `/proc` is missing.
    pub fn left(self, ours: usize) -> Option<usize> {
        let root = Path::new("/");
        let left_of =
            |limit: usize, used| limit.saturating_sub(size_in(root, STATUS, used).unwrap_or(ours));
        let data = os::data_limit().map(|limit| left_of(limit, "VmData:"));
        let locking = self.is_locking_limited.then(os::locking_limit).flatten();
        let system = self.is_overcommit_strict.then(|| uncommitted(root)).flatten();
        [data, locking.map(|limit| left_of(limit, "VmLck:")), system].into_iter().flatten().min()
    }
}

fn is_overcommit_strict(root: &Path) -> bool {
    read(root, "proc/sys/vm/overcommit_memory").trim() == "2"
}

/// What all processes together may commit, under strict overcommit.
pub(super) fn commit_limit(root: &Path) -> Option<usize> {
    is_overcommit_strict(root).then(|| size_in(root, MEMORY, "CommitLimit:"))?
}

/// What is left of that, less what the kernel keeps back for recovering.
fn uncommitted(root: &Path) -> Option<usize> {
    let kept_back = |who| {
        let kibibytes = read(root, &format!("proc/sys/vm/{who}_reserve_kbytes"));
        kibibytes.trim().parse::<usize>().unwrap_or(0).saturating_mul(1 << 10)
    };
    let taken = [size_in(root, MEMORY, "Committed_AS:")?, kept_back("admin"), kept_back("user")];
    Some(taken.into_iter().fold(commit_limit(root)?, usize::saturating_sub))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn strict_overcommit_leaves_what_is_neither_committed_nor_kept_back() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("proc/sys/vm")).unwrap();
        let write = |file: &str, text: &str| fs::write(root.path().join(file), text).unwrap();
        write(MEMORY, "CommitLimit:     2097152 kB\nCommitted_AS:    1048576 kB\n");
        write("proc/sys/vm/admin_reserve_kbytes", "8192\n");
        write("proc/sys/vm/user_reserve_kbytes", "131072\n");
        write("proc/sys/vm/overcommit_memory", "0\n");
        assert_eq!(uncommitted(root.path()), None);
        write("proc/sys/vm/overcommit_memory", "2\n");
        assert_eq!(uncommitted(root.path()), Some((1024 - 136) << 20));
        write(MEMORY, "CommitLimit:     2097152 kB\nCommitted_AS:    2097000 kB\n");
        assert_eq!(uncommitted(root.path()), Some(0));
    }
}
