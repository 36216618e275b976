//! The frame of a collection: the program's hooks before and after, and the stack that it runs on.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use brickyard_core::Address;
use brickyard_core::report::Reason;

use super::environment::PRINTS_STATISTICS;
use super::finalizers::DUE;
use super::program::{self, PAUSER, Pauser, SELECTION};
use super::{disclaim, toggles};
use crate::base::lock::{Guarded, Held};
use crate::base::messages::{fatal, log, warn};
use crate::base::processor::on_stack;
use crate::base::variables::{Event, GC_dont_gc, GC_gc_no, GC_on_heap_resize};
use crate::base::variables::{ON_DUE_FINALIZER, ON_START, StopFunction};
use crate::heap::instance::Heap;
use crate::heap::thread::{Allocator, Registered};
use crate::heap::usage;
use crate::world::stack::Stack;

const STACK_BYTES: usize = 1 << 20;
const GUARD_BYTES: usize = 64 << 10;
const CANCELLATION_OFF: libc::c_int = 1;

unsafe extern "C" {
    fn pthread_setcancelstate(state: libc::c_int, before: *mut libc::c_int) -> libc::c_int;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Why {
    Allocation,
    OutOfMemory,
    Request,
    /// A request that also gives free memory back.
    Unmap,
}

/// The end of the stack that pauses run on. The program's may be a small fiber's, and the pointers that
/// a collection left on it would keep objects alive.
fn own_stack() -> Address {
    static END: OnceLock<Address> = OnceLock::new();
    *END.get_or_init(|| {
        let (access, flags) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: the mapping is new, and only its first pages are protected.
        unsafe {
            let start = libc::mmap(std::ptr::null_mut(), STACK_BYTES, access, flags, -1, 0);
            if start == libc::MAP_FAILED || libc::mprotect(start, GUARD_BYTES, 0) != 0 {
                fatal("the system has no memory for a collection's stack");
            }
            Address::from_ptr(start) + STACK_BYTES
        }
    })
}

/// Runs `work`, which may ask the core for pauses. It cannot be cancelled.
pub fn may_pause(held: &Held, work: impl FnOnce()) {
    if PAUSER.get(held).is_some() {
        if program::is_stopped(held) {
            fatal("a hook has asked for a pause while the threads are stopped");
        }
        // A hook has called us, and we are on our stack already.
        return work();
    }
    let (stack, mut before) = (Registered::current().is_none().then(|| Stack::new(None)), 0);
    // SAFETY: `before` is writable. Only the lock's holder uses our stack, and not twice at once.
    unsafe {
        pthread_setcancelstate(CANCELLATION_OFF, &raw mut before);
        on_stack(own_stack(), |top| {
            *PAUSER.get(held) = Some(Pauser { top, stack });
            work();
            PAUSER.get(held).take();
        });
        pthread_setcancelstate(before, &raw mut before);
    }
}

/// Collects, unless that is disabled or `stop` says no. Says whether it did. It runs no finalizers.
pub fn collect(held: &Held, why: Why, stop: Option<StopFunction>) -> bool {
    // The program's hooks may allocate. Changed under the lock.
    static IS_COLLECTING: AtomicBool = AtomicBool::new(false);
    if GC_dont_gc.load(Relaxed) != 0
        || IS_COLLECTING.load(Relaxed)
        || program::is_stopped(held)
        || stop.is_some_and(|stop| stop() != 0)
    {
        return false;
    }
    IS_COLLECTING.store(true, Relaxed);
    let (collector, began) = (&Heap::get().collector, Instant::now());
    Event::Start.announce();
    ON_START.get().inspect(|hook| hook());
    toggles::ask(held);
    may_pause(held, || {
        Allocator::with(Allocator::hand_in_counts);
        match why {
            Why::Allocation => collector.collect_for(Reason::OldBudget),
            Why::OutOfMemory => collector.collect_for(Reason::LastResort),
            Why::Request => collector.collect_for(Reason::Requested),
            Why::Unmap => collector.trim(),
        }
        usage::note_live(collector.gauges().live_bytes);
        usage::apply_growth();
        tell_program(held);
    });
    Event::End.announce();
    if PRINTS_STATISTICS.load(Relaxed) {
        let (number, time) = (GC_gc_no.load(Relaxed), began.elapsed());
        let (live, size) = (usage::LIVE.load(Relaxed) >> 10, usage::heap_size() >> 10);
        log(format_args!(
            "collection {number}: {time:.1?}, {live} KiB live in a heap of {size} KiB"
        ));
    }
    IS_COLLECTING.store(false, Relaxed);
    true
}

fn tell_program(held: &Held) {
    static TOLD_SIZE: Guarded<usize> = Guarded::new(0);
    let selection = SELECTION.get(held).take().unwrap_or_default();
    Event::ReclaimStart.announce();
    for object in selection.in_cycles {
        warn(
            c"GC Warning: the object at %p is in a cycle, so its finalizer cannot run\n",
            object.get(),
        );
    }
    if let Some(hook) = ON_DUE_FINALIZER.get() {
        let due: Vec<_> = DUE.get(held).iter().rev().take(selection.due).map(|it| it.0).collect();
        due.into_iter().for_each(|object| hook(object));
    }
    disclaim::ask(held);
    Event::ReclaimEnd.announce();
    let size = usage::heap_size();
    if std::mem::replace(&mut *TOLD_SIZE.get(held), size) != size {
        GC_on_heap_resize.get().inspect(|hook| hook(size));
    }
}
