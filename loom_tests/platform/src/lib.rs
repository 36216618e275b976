//! What the core stands on while loom checks it, and the driver of the models.
//!
//! The core is compiled with this crate under the names `std`, `libc`, `crossbeam` and `rayon`, so
//! its root offers what theirs do: the real thing, except for what synchronises or is not repeatable.

#![allow(missing_docs, reason = "a stand-in means what its original does")]

mod arena;
mod atomic;
pub mod deque;
mod explore;
mod locations;
mod mutex;
mod pool;
mod race;
pub mod thread;
pub mod time;
mod twin;
mod uses;

pub use arena::{madvise, mmap, mprotect, msync, munlock, munmap};
pub use crossbeam::{epoch, utils};
pub use libc::*;
pub use pool::{ThreadPool, ThreadPoolBuilder};
pub use std::option;
pub use std::*;

/// What the models themselves use.
pub mod model {
    pub use crate::explore::{Preemptions, Report, explore, note};
    pub use crate::race::{race, run_on_core};
}

pub mod sync {
    pub use crate::mutex::{Condvar, Mutex, MutexGuard};
    pub use loom::sync::{RwLock, RwLockReadGuard, RwLockWriteGuard};
    pub use std::sync::{Arc, LockResult, Once, OnceLock, PoisonError, TryLockError, Weak};

    pub mod atomic {
        pub use crate::atomic::*;
        pub use loom::sync::atomic::{Ordering, fence};
        pub use std::sync::atomic::compiler_fence;
    }
}

/// Zeroed memory holds atomics, which are known by their addresses, so it comes from the arena.
pub mod alloc {
    pub use crate::arena::{alloc_zeroed, dealloc};
    pub use std::alloc::*;
}

pub mod hint {
    pub use loom::hint::spin_loop;
    pub use std::hint::*;
}

/// There are no files, so the defaults do not depend on the machine.
pub mod fs {
    use std::io;

    pub struct File;

    impl File {
        pub fn open(_: impl AsRef<std::path::Path>) -> io::Result<std::fs::File> {
            Err(io::ErrorKind::NotFound.into())
        }
    }
}

/// Fails, so the core assumes one processor and yields where it would spin.
///
/// # Safety
/// Always safe; unsafe as the original is.
pub unsafe fn sched_getaffinity(_: pid_t, _: size_t, _: *mut cpu_set_t) -> c_int {
    -1
}

/// Fails, so the core assumes no limits.
///
/// # Safety
/// Always safe; unsafe as the original is.
pub unsafe fn getrlimit(_: u32, _: *mut rlimit) -> c_int {
    -1
}

/// The core that the model has put this thread on.
///
/// # Safety
/// Always safe; unsafe as the original is.
pub unsafe fn sched_getcpu() -> c_int {
    race::current_core() as c_int
}

/// Refuses, as [`thread::Builder`] does.
///
/// # Safety
/// Always safe; unsafe as the original is.
pub unsafe fn pthread_create(
    _: *mut pthread_t,
    _: *const pthread_attr_t,
    _: extern "C" fn(*mut c_void) -> *mut c_void,
    _: *mut c_void,
) -> c_int {
    EAGAIN
}
