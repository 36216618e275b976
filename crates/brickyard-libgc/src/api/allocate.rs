//! Allocation: the thread's free run, and everything slower behind it.

use std::sync::atomic::Ordering::Relaxed;

use brickyard_core::{Address, Object, Scan};

use crate::base::lock::lock;
use crate::base::messages::{fatal, warn};
use crate::base::variables::{GC_dont_gc, GC_oom_fn, ONLY_ON_REQUEST, STOP_FUNCTION};
use crate::base::{NULL, lock};
use crate::collect::start::{EXTRA_BYTES, started};
use crate::collect::{Why, collect, disclaim, finalizers, may_pause, program};
use crate::heap::instance::{Cell, Heap};
use crate::heap::kind::{self, Kind};
use crate::heap::thread::{Allocator, Thread};
use crate::heap::uncollectable;
use crate::heap::usage::{self, COLLECTIONS};
use crate::world::presence;

pub const GRANULE: usize = 16;
/// The second reclaims what the first one's finalizers have let go of.
const COLLECTIONS_FOR_ROOM: usize = 2;

/// A zeroed object of a plain kind, or else what the program's out-of-memory hook gives.
#[inline(always)]
pub fn allocate_plain(bytes: usize, scan: Scan) -> Address {
    if let Some(thread) = Thread::current() {
        let size = bytes.saturating_add(EXTRA_BYTES.load(Relaxed));
        match thread.presence.deferring(|| take_from_run(&thread.allocator, size, scan)) {
            (Some(object), false) => return object.address(),
            (object, true) => return park_and_finish(thread, object, bytes, scan),
            (None, false) => {}
        }
    }
    allocate_plain_slowly(bytes, scan)
}

/// No collection may begin during the call.
#[inline(always)]
fn take_from_run(allocator: &Allocator, size: usize, scan: Scan) -> Option<Object> {
    // SAFETY: an allocator is lent only while its thread cannot be stopped, or has the lock.
    let object = unsafe { allocator.mutator.take_bare(size, scan) }?;
    allocator
        .allocated_bytes
        .set(allocator.allocated_bytes.get() + (size.wrapping_add(GRANULE - 1) & !(GRANULE - 1)));
    Some(object)
}

#[cold]
#[inline(never)]
fn park_and_finish(thread: &Thread, object: Option<Object>, bytes: usize, scan: Scan) -> Address {
    presence::park(&thread.presence);
    object.map_or_else(|| allocate_plain_slowly(bytes, scan), Object::address)
}

#[cold]
#[inline(never)]
fn allocate_plain_slowly(bytes: usize, scan: Scan) -> Address {
    started();
    let object = allocate_slowly(bytes.saturating_add(EXTRA_BYTES.load(Relaxed)), scan);
    object.map_or_else(|| out_of_memory(bytes), Object::address)
}

/// Like [`allocate_plain`], for any kind but the typed ones.
pub fn allocate(bytes: usize, kind: Kind) -> Address {
    if kind.is_uncollectable() {
        return allocate_uncollectable(bytes, kind.scan());
    } else if kind.scan() != Scan::Custom {
        return allocate_plain(bytes, kind.scan());
    }
    let Some(cell) = allocate_custom(bytes, &[kind.label()]) else { return out_of_memory(bytes) };
    if disclaim::is_wanted_for(kind) {
        disclaim::track(cell.start());
    }
    cell.start()
}

fn allocate_uncollectable(bytes: usize, scan: Scan) -> Address {
    started();
    // Under the lock, as nothing else keeps it for a thread that is not registered.
    let held = Thread::current().is_none().then(lock);
    let cell = allocate_exactly(bytes, scan).and_then(|object| Cell::at(object.address()));
    cell.inspect(|&cell| uncollectable::add(cell)).map(Cell::start).unwrap_or_else(|| {
        drop(held);
        out_of_memory(bytes)
    })
}

/// A zeroed object with a trailer, into which a pointer just past its end leads.
pub fn allocate_custom(bytes: usize, trailer: &[usize]) -> Option<Cell> {
    started();
    let object = allocate_exactly(bytes.saturating_add(size_of_val(trailer)), Scan::Custom)?;
    let cell = Cell::at(object.address()).expect("it has just been allocated");
    // SAFETY: it is new, and has the room.
    unsafe { kind::write_trailer(cell, trailer) };
    Some(cell)
}

/// A zeroed object of at least `size`, with no extra byte. The collector has started.
pub fn allocate_exactly(size: usize, scan: Scan) -> Option<Object> {
    Allocator::with(|it| take_from_run(it, size, scan)).or_else(|| allocate_slowly(size, scan))
}

fn allocate_slowly(size: usize, scan: Scan) -> Option<Object> {
    let (heap, size) = (Heap::get(), size.max(1));
    let reuse = |allocator: &Allocator| {
        let object = allocator.freed.borrow_mut().take(size, scan, COLLECTIONS.load(Relaxed));
        let counted = if object.is_some() { size.next_multiple_of(GRANULE) } else { 0 };
        allocator.allocated_bytes.set(allocator.allocated_bytes.get() + counted);
        object.or_else(|| {
            allocator.hand_in_counts();
            None
        })
    };
    if size > heap.collector.settings().heap_limit {
        return None;
    }
    if let Some(object) = Allocator::with(reuse) {
        return Some(object);
    }
    if lock::is_held() && program::is_stopped(&lock()) {
        fatal("the program has allocated while its threads are stopped");
    }
    collect_if_due();
    finalizers::attend();
    for _ in 0..COLLECTIONS_FOR_ROOM {
        if let Some(object) = take_from_core(size, scan) {
            return Some(object);
        }
        collect(&lock(), Why::OutOfMemory, None);
        finalizers::attend();
    }
    take_from_core(size, scan).or_else(|| {
        let tell = || heap.collector.reporter().tell(|observer| observer.out_of_memory());
        may_pause(&lock(), tell);
        None
    })
}

pub fn collect_if_due() {
    let is_due = || Heap::get().collector.is_collection_due(usage::allocated_since_collection());
    if GC_dont_gc.load(Relaxed) == 0 && ONLY_ON_REQUEST.load(Relaxed) == 0 && is_due() {
        let (before, held) = (COLLECTIONS.load(Relaxed), lock());
        if COLLECTIONS.load(Relaxed) == before && is_due() {
            collect(&held, Why::Allocation, STOP_FUNCTION.get());
        }
    }
}

fn take_from_core(size: usize, scan: Scan) -> Option<Object> {
    if usage::would_exceed_bound(size) {
        return None;
    }
    let (object, has_news) = Allocator::with(|Allocator { mutator, allocated_bytes, .. }| {
        // SAFETY: our mutators are inside only for a visit, and the object comes published.
        let object = unsafe { mutator.visit(|| mutator.allocate_bare(size, scan)) }.ok();
        let counted = if object.is_some() { size.next_multiple_of(GRANULE) } else { 0 };
        allocated_bytes.set(allocated_bytes.get() + counted);
        (object, mutator.has_news())
    });
    if object.is_none() && Heap::get().collector.is_forked() {
        fatal("allocating in a process that was made without `fork` is not supported");
    }
    if has_news {
        // Reporting may call the C library, so no thread must be stopped meanwhile.
        let _held = lock();
        Allocator::with(|allocator| allocator.mutator.report_news());
    }
    object
}

#[cold]
pub fn out_of_memory(bytes: usize) -> Address {
    warn(c"GC Warning: out of memory for an object of %lu bytes\n", bytes);
    GC_oom_fn.get().map_or(NULL, |hook| hook(bytes))
}
