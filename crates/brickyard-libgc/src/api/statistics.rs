//! What the program can ask about the heap.

use std::ffi::{CStr, c_char, c_int};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::allocate::GRANULE;
use super::forward;
use crate::base::WORD;
use crate::base::lock::lock;
use crate::base::messages::write_line;
use crate::base::variables::{GC_gc_no, GC_non_gc_bytes, GC_parallel};
use crate::collect::finalizers::{DUE, WAITING};
use crate::collect::links::{LONG, SHORT};
use crate::collect::segments;
use crate::collect::start::EXTRA_BYTES;
use crate::heap::instance::HEAP;
use crate::heap::thread::{Allocator, ROLL, Thread};
use crate::heap::usage::{self, ALLOCATED, FREED_SINCE_COLLECTION, RECLAIMED};

/// The sizes up to this have a class each for every granule.
const FINEST_SIZES: usize = 512;

/// `struct GC_prof_stats_s`.
#[repr(C)]
struct Profile {
    size_with_unmapped: usize,
    free_with_unmapped: usize,
    unmapped: usize,
    allocated_since: usize,
    allocated_before: usize,
    uncollectable: usize,
    collections: usize,
    other_markers: usize,
    reclaimed_lately: usize,
    reclaimed_before: usize,
    freed_since: usize,
    obtained: usize,
}

impl Profile {
    /// It takes no lock. Other threads' latest allocations are missing.
    fn now() -> Self {
        if Thread::current().is_some() {
            Allocator::with(Allocator::hand_in_counts);
        }
        let (size, unmapped) = (usage::heap_size(), usage::unmapped());
        let allocated_since = usage::allocated_since_collection();
        Self {
            size_with_unmapped: size + unmapped,
            free_with_unmapped: size.saturating_sub(usage::in_use()) + unmapped,
            unmapped,
            allocated_since,
            allocated_before: ALLOCATED.load(Relaxed) - allocated_since,
            uncollectable: GC_non_gc_bytes.load(Relaxed),
            collections: GC_gc_no.load(Relaxed),
            other_markers: GC_parallel.load(Relaxed) as usize,
            reclaimed_lately: RECLAIMED[0].load(Relaxed),
            reclaimed_before: RECLAIMED[1].load(Relaxed),
            freed_since: FREED_SINCE_COLLECTION.load(Relaxed),
            obtained: size + unmapped,
        }
    }

    fn size(&self) -> usize {
        self.size_with_unmapped - self.unmapped
    }

    fn free(&self) -> usize {
        self.free_with_unmapped - self.unmapped
    }

    fn allocated(&self) -> usize {
        self.allocated_before + self.allocated_since
    }
}

forward! {
    GC_get_heap_size() -> usize = usage::heap_size();
    GC_get_free_bytes() -> usize = Profile::now().free();
    GC_get_unmapped_bytes() -> usize = usage::unmapped();
    GC_get_bytes_since_gc() -> usize = Profile::now().allocated_since;
    GC_get_expl_freed_bytes_since_gc() -> usize = Profile::now().freed_since;
    GC_get_total_bytes() -> usize = Profile::now().allocated();
    GC_get_obtained_from_os_bytes() -> usize = Profile::now().obtained;
    GC_get_memory_use() -> usize = { let now = Profile::now(); now.size() - now.free() };
    GC_incr_bytes_allocd(bytes: usize) = _ = ALLOCATED.fetch_add(bytes, Relaxed);
    GC_incr_bytes_freed(bytes: usize) = _ = FREED_SINCE_COLLECTION.fetch_add(bytes, Relaxed);
    // SAFETY: the header.
    GC_get_prof_stats_unsafe(result: *mut u8, size: usize) -> usize = unsafe { GC_get_prof_stats(result, size) };
    GC_start_performance_measurement() = _ = MEASURED_FROM.fetch_min(milliseconds_paused(), Relaxed);
    GC_get_full_gc_total_time() -> u64 = milliseconds_paused().saturating_sub(MEASURED_FROM.load(Relaxed));
    GC_dump() = dump(None);
    GC_dump_regions() = dump(None);
    GC_dump_finalization() = dump(None);
    // SAFETY: by the header it is a string or null.
    GC_dump_named(name: *const c_char) = dump((!name.is_null()).then(|| unsafe { CStr::from_ptr(name) }));
}

static MEASURED_FROM: AtomicU64 = AtomicU64::new(u64::MAX);

fn milliseconds_paused() -> u64 {
    HEAP.get().map_or(0, |heap| heap.collector.reporter().time_paused().as_millis() as u64)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn GC_get_heap_usage_safe(
    size: *mut usize,
    free: *mut usize,
    unmapped: *mut usize,
    since: *mut usize,
    total: *mut usize,
) {
    let now = Profile::now();
    let values = [now.size(), now.free(), now.unmapped, now.allocated_since, now.allocated()];
    for (result, value) in [size, free, unmapped, since, total].into_iter().zip(values) {
        // SAFETY: by the header each is null or writable.
        unsafe { result.as_mut() }.into_iter().for_each(|result| *result = value);
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn GC_get_prof_stats(result: *mut u8, size: usize) -> usize {
    let (now, known) = (Profile::now(), size.min(size_of::<Profile>()) / WORD * WORD);
    // SAFETY: by the header so many bytes are writable. Fields that we do not know are all ones.
    unsafe {
        result.write_bytes(0xFF, size);
        result.copy_from_nonoverlapping((&raw const now).cast(), known);
    }
    known
}

#[unsafe(no_mangle)]
extern "C" fn GC_get_size_map_at(bytes: c_int) -> usize {
    let size = (bytes as usize).saturating_add(EXTRA_BYTES.load(Relaxed));
    if size <= FINEST_SIZES { size.max(1).next_multiple_of(GRANULE) } else { usize::MAX }
}

fn dump(name: Option<&CStr>) {
    let (held, now) = (lock(), Profile::now());
    let name = name.map_or(now.collections.to_string(), |name| name.to_string_lossy().into());
    let roots = segments::all(&held).into_iter().map(|range| format!("\nroots: {range:?}"));
    let (waiting, due) = (WAITING.get(&held).len(), DUE.get(&held).len());
    let links = SHORT.get(&held).len() + LONG.get(&held).len();
    let text = format!(
        "Brickyard's heap, dump {name}\nbytes: {} in the heap, {} free, {} allocated in all\n\
         threads: {}\nfinalizers: {waiting} waiting, {due} due\ndisappearing links: {links}{}",
        now.size(),
        now.free(),
        now.allocated(),
        ROLL.get(&held).len(),
        roots.collect::<String>(),
    );
    write_line(libc::STDOUT_FILENO, text);
}
