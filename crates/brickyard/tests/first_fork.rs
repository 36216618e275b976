//! A `fork` just as a process's first pool starts. It needs an allocator, and so a program, of its own.
//!
//! A worker's first attempt to steal sets up `crossbeam-epoch`, once for the process. A child that was
//! forked in the middle of that would wait for it for ever.

#[path = "harness/mod.rs"]
mod harness;

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use brickyard::Collection::Full;

use harness::process::{abort_if_stuck, eventually};
use harness::{manual, node, start};

static IS_HOLDING: AtomicBool = AtomicBool::new(false);
static HAS_FORKED: AtomicBool = AtomicBool::new(false);

/// Holds up the first allocation of a worker's that is aligned as `crossbeam-epoch`'s are.
struct HoldsAWorker;

fn is_worker() -> bool {
    let mut name = [0_u8; 16];
    // SAFETY: the kernel writes at most 16 bytes.
    unsafe { libc::prctl(libc::PR_GET_NAME, name.as_mut_ptr()) };
    name.starts_with(b"brickyard-h")
}

// SAFETY: the memory is the system allocator's.
unsafe impl GlobalAlloc for HoldsAWorker {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.align() >= 128 && is_worker() && !IS_HOLDING.swap(true, SeqCst) {
            // Bounded, in case the pause is waiting for this worker.
            for _ in (0..1000).take_while(|_| !HAS_FORKED.load(SeqCst)) {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
        // SAFETY: the caller's promise, which is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: HoldsAWorker = HoldsAWorker;

#[test]
fn the_child_can_start_and_end_a_pool_of_its_own() {
    let (gc, mut mutator) = start(manual().heaps(4));
    let _kept = mutator.enter(|cx| cx.root(cx.alloc_array(10_000, |_| node(cx, 0, None))));
    gc.collect(Full).unwrap();
    eventually("a worker allocates", || IS_HOLDING.load(SeqCst));
    let guard = gc.prepare_fork().unwrap();
    // SAFETY: the child uses only the collector and `malloc`, which glibc keeps usable.
    let child = unsafe { libc::fork() };
    drop(guard);
    HAS_FORKED.store(true, SeqCst);
    if child == 0 {
        abort_if_stuck();
        let failed = gc.collect(Full).is_err();
        drop((gc, mutator));
        // SAFETY: `_exit` has no preconditions. The child must not return into the test harness.
        unsafe { libc::_exit(failed.into()) }
    }
    let mut status = 0;
    // SAFETY: `status` is valid for the call.
    assert_eq!((unsafe { libc::waitpid(child, &mut status, 0) }, status), (child, 0));
}
