//! Telling the process that made a collector from a forked copy.

use super::{Mapping, os};
use std::io;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// The process in which a collector's threads run and its locks mean what they say.
///
/// Its id is kept in a page that the kernel zeroes in a child, so that the check is one load. Only
/// the sole thread of a new child writes it, so no access needs ordering.
pub struct HomeProcess(Mapping);

impl HomeProcess {
    pub fn new() -> io::Result<Self> {
        let home = Self(Mapping::committed(size_of::<u32>())?);
        os::wipe_on_fork(home.0.span());
        home.move_here();
        Ok(home)
    }

    #[inline(always)]
    fn id(&self) -> &AtomicU32 {
        // SAFETY: the mapping is aligned, large enough, and used for nothing else.
        unsafe { &*self.0.span().start.as_ptr() }
    }

    pub fn move_here(&self) {
        self.id().store(std::process::id(), Relaxed);
    }

    /// For fast paths. It misses a `fork` on kernels before 4.14.
    #[inline(always)]
    pub fn is_wiped(&self) -> bool {
        self.id().load(Relaxed) == 0
    }

    /// Whether the caller is in another process.
    pub fn is_elsewhere(&self) -> bool {
        self.id().load(Relaxed) != std::process::id()
    }
}
