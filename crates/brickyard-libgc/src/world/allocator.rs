//! Where this library's own Rust allocations come from: not from `malloc`, whose locks a stopped thread
//! may hold. No thread is stopped while it holds this one's.

use std::alloc::{GlobalAlloc, Layout};
use std::sync::{Mutex, MutexGuard, PoisonError};

use dlmalloc::Dlmalloc;

use super::own_memory::OwnMemory;
use super::presence::unstoppable;

struct Allocator(Mutex<Dlmalloc<OwnMemory>>);

#[global_allocator]
static ALLOCATOR: Allocator = Allocator(Mutex::new(Dlmalloc::new_with_allocator(OwnMemory::new())));

pub type Frozen = MutexGuard<'static, Dlmalloc<OwnMemory>>;

/// Keeps other threads from allocating, as during a `fork`.
pub fn freeze() -> Frozen {
    ALLOCATOR.0.lock().unwrap_or_else(PoisonError::into_inner)
}

// SAFETY: each call is passed on to the one `Dlmalloc`, whose contract is that of `GlobalAlloc`.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for the trait.
        unstoppable(|| unsafe { freeze().malloc(layout.size(), layout.align()) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for the trait.
        unstoppable(|| unsafe { freeze().calloc(layout.size(), layout.align()) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as for the trait.
        unstoppable(|| unsafe { freeze().free(block, layout.size(), layout.align()) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as for the trait.
        unstoppable(|| unsafe { freeze().realloc(block, layout.size(), layout.align(), size) })
    }
}
