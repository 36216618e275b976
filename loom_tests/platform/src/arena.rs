//! `mmap` from one arena a model, so that every execution gets the same addresses, zeroed.

use libc::{c_int, c_void, off_t};
use std::alloc::Layout;
use std::cell::Cell;

/// Also its alignment, so that the shape of the address map does not depend on where it is.
const SIZE: usize = 256 << 20;
/// Zeroing this much is quicker than asking which pages have been used.
const LITTLE: usize = 256 << 10;

struct Arena {
    mapping: *mut c_void,
    start: usize,
    used: Cell<usize>,
}

thread_local! {
    static ARENA: Arena = Arena::new();
}

fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

impl Arena {
    fn new() -> Self {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: a new anonymous mapping aliases nothing.
        let mapping = unsafe { libc::mmap(std::ptr::null_mut(), 2 * SIZE, access, flags, -1, 0) };
        assert_ne!(mapping, libc::MAP_FAILED, "no address space for the model's memory");
        // SAFETY: this advice changes no contents.
        unsafe { libc::madvise(mapping, 2 * SIZE, libc::MADV_NOHUGEPAGE) };
        let start = mapping.expose_provenance().next_multiple_of(SIZE);
        Self { mapping, start, used: Cell::new(0) }
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        // SAFETY: the model that used it is over.
        unsafe { libc::munmap(self.mapping, 2 * SIZE) };
    }
}

/// Where `address` lies in the arena, if it does.
#[inline]
pub fn offset_of(address: usize) -> Option<usize> {
    ARENA.with(|arena| address.checked_sub(arena.start).filter(|&offset| offset < SIZE))
}

/// Takes back and zeroes all that was mapped. Used pages stay resident, as page faults are dear.
///
/// # Safety
/// Nothing that was mapped is used again.
pub unsafe fn reset() {
    let (start, used) = ARENA.with(|arena| (arena.start, arena.used.take()));
    let mut at = std::ptr::with_exposed_provenance_mut::<u8>(start);
    // SAFETY: the caller's promise; every range lies in the used part of the arena.
    unsafe {
        if used <= LITTLE {
            return at.write_bytes(0, used);
        }
        let page = page_size();
        let mut resident = vec![0; used / page];
        assert_eq!(libc::mincore(at.cast(), used, resident.as_mut_ptr()), 0);
        for run in resident.chunk_by(|first, second| first == second) {
            let bytes = run.len() * page;
            if run[0] & 1 != 0 {
                at.write_bytes(0, bytes);
            } else {
                // They may have been swapped out.
                libc::madvise(at.cast(), bytes, libc::MADV_DONTNEED);
            }
            at = at.add(bytes);
        }
    }
}

/// # Safety
/// The memory is not used beyond this execution.
pub unsafe fn mmap(
    _: *mut c_void,
    bytes: usize,
    _: c_int,
    _: c_int,
    _: c_int,
    _: off_t,
) -> *mut c_void {
    ARENA.with(|arena| {
        let offset = arena.used.get();
        arena.used.set(offset + bytes.next_multiple_of(page_size()));
        assert!(arena.used.get() <= SIZE, "the model maps more than its arena holds");
        std::ptr::with_exposed_provenance_mut(arena.start + offset)
    })
}

/// # Safety
/// As for [`mmap`], and the alignment is at most a page.
pub unsafe fn alloc_zeroed(shape: Layout) -> *mut u8 {
    // SAFETY: the caller's promise.
    unsafe { mmap(std::ptr::null_mut(), shape.size(), 0, 0, -1, 0) }.cast()
}

/// # Safety
/// As for the original.
pub unsafe fn dealloc(start: *mut u8, shape: Layout) {
    if offset_of(start.addr()).is_none() {
        // SAFETY: it is not from the arena, so it is from the real allocator.
        unsafe { std::alloc::dealloc(start, shape) }
    }
}

/// # Safety
/// Always safe: the memory comes back at the next execution.
pub unsafe fn munmap(_: *mut c_void, _: usize) -> c_int {
    0
}

/// # Safety
/// Always safe: all of the arena stays writable.
pub unsafe fn mprotect(_: *mut c_void, _: usize, _: c_int) -> c_int {
    0
}

/// # Safety
/// Always safe: none of the arena is locked.
pub unsafe fn msync(_: *mut c_void, _: usize, _: c_int) -> c_int {
    0
}

/// # Safety
/// As for [`msync`].
pub unsafe fn munlock(_: *const c_void, _: usize) -> c_int {
    0
}

/// Passes on only the advice that changes the contents.
///
/// # Safety
/// As for the original.
pub unsafe fn madvise(start: *mut c_void, bytes: usize, advice: c_int) -> c_int {
    // SAFETY: the caller's promise.
    if advice == libc::MADV_DONTNEED { unsafe { libc::madvise(start, bytes, advice) } } else { 0 }
}
