//! The memory behind this library's allocator: a range that is reserved at the start.
//!
//! A mapping made during a pause could land where a stopped thread has just unmapped something. Guile's
//! mark procedure then discards the pages of a stack that is no longer there, which would zero ours.

use std::cell::Cell;
use std::ptr::null_mut;

use libc::{MAP_ANONYMOUS, MAP_FAILED, MAP_FIXED, MAP_PRIVATE, PROT_NONE, PROT_READ, PROT_WRITE};

const RESERVED: usize = 1 << 30;

/// Beyond the range, or with a limit on the address space, it maps wherever the system likes.
pub struct OwnMemory {
    /// What is left of the range, once it has been asked for.
    rest: Cell<Option<(usize, usize)>>,
}

/// # Safety
/// Unless `at` is zero, the pages there are ours and unused.
unsafe fn map(at: usize, size: usize, access: libc::c_int) -> Option<usize> {
    let flags = MAP_PRIVATE | MAP_ANONYMOUS | if at == 0 { 0 } else { MAP_FIXED };
    // SAFETY: the mapping is new, or replaces unused pages.
    let start = unsafe { libc::mmap(at as *mut _, size, access, flags, -1, 0) };
    (start != MAP_FAILED).then_some(start as usize)
}

fn reserve() -> (usize, usize) {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is writable, and the mapping is new.
    let start = unsafe {
        libc::getrlimit(libc::RLIMIT_AS, &raw mut limit);
        (limit.rlim_cur == libc::RLIM_INFINITY).then(|| map(0, RESERVED, PROT_NONE)).flatten()
    };
    start.map_or((0, 0), |start| (start, start + RESERVED))
}

impl OwnMemory {
    pub const fn new() -> Self {
        Self { rest: Cell::new(None) }
    }
}

// SAFETY: `alloc` gives fresh, zeroed pages, which stay until `free_part` says that it has taken them.
unsafe impl dlmalloc::Allocator for OwnMemory {
    fn alloc(&self, size: usize) -> (*mut u8, usize, u32) {
        let (next, end) = self.rest.get().unwrap_or_else(reserve);
        let at = if size <= end - next { next } else { 0 };
        // SAFETY: the rest of the range is ours and unused.
        let start = unsafe { map(at, size, PROT_READ | PROT_WRITE) };
        self.rest.set(Some((if at != 0 && start.is_some() { next + size } else { next }, end)));
        start.map_or((null_mut(), 0, 0), |start| (start as *mut u8, size, 0))
    }

    fn remap(&self, _: *mut u8, _: usize, _: usize, _: bool) -> *mut u8 {
        null_mut()
    }

    /// Only the last pages that were taken from the range go back.
    fn free_part(&self, start: *mut u8, old_size: usize, new_size: usize) -> bool {
        let (kept, freed) = (start as usize + new_size, start as usize + old_size);
        let Some((_, end)) =
            self.rest.get().filter(|&(next, end)| next == freed && kept >= end - RESERVED)
        else {
            return false;
        };
        // SAFETY: the allocator has given these pages up.
        let is_freed = unsafe { map(kept, freed - kept, PROT_NONE) }.is_some();
        if is_freed {
            self.rest.set(Some((kept, end)));
        }
        is_freed
    }

    fn free(&self, start: *mut u8, size: usize) -> bool {
        self.free_part(start, size, 0)
    }

    fn can_release_part(&self, _: u32) -> bool {
        true
    }

    fn allocates_zeros(&self) -> bool {
        true
    }

    fn page_size(&self) -> usize {
        4096
    }
}
