//! How much the program has allocated, and the bounds that it has set on the heap.
//!
//! These only steer and inform, so no access needs ordering.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::instance::{HEAP, Heap};
use crate::base::variables::GC_free_space_divisor;

/// Over the free space divisor, this is the growth for each byte that a collection scans.
const GROWTH: f64 = 3.15;
/// About what a process needs more than on libgc, whatever its heap. A small heap makes up for it.
const OVERHEAD: f64 = (2 << 20) as f64;
const LEAST_GROWTH: usize = 3 << 20;

/// The program's bound on the heap; zero for none.
pub static MOST_HEAP: AtomicUsize = AtomicUsize::new(0);
/// The size up to which the program wants the heap to grow with no collection.
pub static LEAST_HEAP: AtomicUsize = AtomicUsize::new(0);
/// Changes only while the threads are stopped.
pub static COLLECTIONS: AtomicUsize = AtomicUsize::new(0);

/// Bytes allocated since the start, but for those that threads have yet to hand in.
pub static ALLOCATED: AtomicUsize = AtomicUsize::new(0);
pub static ALLOCATED_BEFORE_COLLECTION: AtomicUsize = AtomicUsize::new(0);
pub static FREED_SINCE_COLLECTION: AtomicUsize = AtomicUsize::new(0);
/// What the last collection found live.
pub static LIVE: AtomicUsize = AtomicUsize::new(0);
/// What the last collection reclaimed, and what all before it did.
pub static RECLAIMED: [AtomicUsize; 2] = [const { AtomicUsize::new(0) }; 2];
static PEAK_SIZE: AtomicUsize = AtomicUsize::new(0);

pub fn allocated_since_collection() -> usize {
    ALLOCATED.load(Relaxed).saturating_sub(ALLOCATED_BEFORE_COLLECTION.load(Relaxed))
}

/// The bytes of the objects that have been neither freed nor found dead.
pub fn in_use() -> usize {
    (LIVE.load(Relaxed) + allocated_since_collection())
        .saturating_sub(FREED_SINCE_COLLECTION.load(Relaxed))
}

/// The memory that the heap has, or has been promised by `GC_expand_hp`.
pub fn heap_size() -> usize {
    let (used, warm) = HEAP.get().map_or((0, 0), |heap| heap.collector.used_and_warm_bytes());
    let size = (used + warm).max(LEAST_HEAP.load(Relaxed));
    PEAK_SIZE.fetch_max(size, Relaxed);
    size
}

/// The memory that it once had, and has given back.
pub fn unmapped() -> usize {
    let size = heap_size();
    PEAK_SIZE.load(Relaxed) - size
}

/// Whether `bytes` more would take the heap past the program's bound.
pub fn would_exceed_bound(bytes: usize) -> bool {
    let most = MOST_HEAP.load(Relaxed);
    let used = || HEAP.get().map_or(0, |heap| heap.collector.used_and_warm_bytes().0);
    // While a good part of the regions is free, it is more likely used than another region is.
    most != 0
        && in_use().saturating_add(bytes) > most / 4 * 3
        && used().max(in_use()).saturating_add(bytes) > most
}

/// Called with the threads stopped.
pub fn count_collection() {
    COLLECTIONS.fetch_add(1, Relaxed);
    LIVE.store(in_use(), Relaxed);
    ALLOCATED_BEFORE_COLLECTION.store(ALLOCATED.load(Relaxed), Relaxed);
    FREED_SINCE_COLLECTION.store(0, Relaxed);
}

/// Called next, once the core knows it.
pub fn note_live(live: usize) {
    let reclaimed = LIVE.swap(live, Relaxed).saturating_sub(live);
    RECLAIMED[1].fetch_add(RECLAIMED[0].swap(reclaimed, Relaxed), Relaxed);
}

/// Tells the core's policy how far the heap may grow between collections.
pub fn apply_growth() {
    let live = LIVE.load(Relaxed) as f64;
    let share =
        GROWTH / GC_free_space_divisor.load(Relaxed).max(1) as f64 * live / (live + OVERHEAD);
    Heap::get().collector.set_whole_growth(share, LEAST_GROWTH, LEAST_HEAP.load(Relaxed));
}
