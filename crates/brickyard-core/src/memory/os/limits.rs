//! How much memory the process may have.

use super::page_size;

/// The limit on this process's address space, if there is one.
pub fn address_space_limit() -> Option<usize> {
    limit_on(libc::RLIMIT_AS as _)
}

/// The limit on this process's private writable mappings, if there is one.
pub(crate) fn data_limit() -> Option<usize> {
    limit_on(libc::RLIMIT_DATA as _)
}

/// The limit on the memory that a process without privilege locks, if there is one.
pub(crate) fn locking_limit() -> Option<usize> {
    limit_on(libc::RLIMIT_MEMLOCK as _)
}

/// The limit on the main thread's stack, if there is one.
pub fn stack_limit() -> Option<usize> {
    limit_on(libc::RLIMIT_STACK as _)
}

fn limit_on(resource: u8) -> Option<usize> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is valid for writing.
    let result = unsafe { libc::getrlimit(resource.into(), &raw mut limit) };
    (result == 0 && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as usize)
}

/// The machine's memory in bytes.
pub fn physical_memory() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    let pages = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) };
    usize::try_from(pages).map_or(1 << 30, |pages| pages * page_size())
}
