//! A model's threads.

use crate::locations;
use loom::thread::JoinHandle;
use std::cell::{Cell, RefCell};

/// In words. Loom's default is too small for a collection.
const STACK_SIZE: usize = 32 << 10;

struct Thread {
    /// Above all of its frames.
    stack_top: usize,
    core: usize,
}

thread_local! {
    static THREADS: RefCell<Vec<Thread>> = const { RefCell::new(Vec::new()) };
    /// A thread, and a part of its stack in which it has been seen: `(thread, bottom, top)`.
    static LAST_SEEN: Cell<(usize, usize, usize)> = const { Cell::new((0, 0, 0)) };
    static UNJOINED: RefCell<Vec<JoinHandle<()>>> = const { RefCell::new(Vec::new()) };
}

#[inline(always)]
fn stack_pointer() -> usize {
    let here = 0u8;
    std::hint::black_box(&raw const here).addr()
}

/// The running thread's number. Each has a stack of its own, which is quicker to ask than loom.
#[inline]
pub fn current_thread() -> usize {
    let (here, (thread, bottom, top)) = (stack_pointer(), LAST_SEEN.get());
    if (bottom..top).contains(&here) { thread } else { thread_with_frame(here) }
}

#[inline(never)]
fn thread_with_frame(frame: usize) -> usize {
    THREADS.with_borrow(|threads| {
        let thread = (0..threads.len())
            .min_by_key(|&thread| threads[thread].stack_top.wrapping_sub(frame))
            .expect("a model is running");
        LAST_SEEN.set((thread, frame, threads[thread].stack_top));
        thread
    })
}

pub fn current_core() -> usize {
    let thread = current_thread();
    THREADS.with_borrow(|threads| threads[thread].core)
}

/// Moves this thread to another core, and so to that core's heap. Threads begin on core 0.
pub fn run_on_core(core: usize) {
    let thread = current_thread();
    THREADS.with_borrow_mut(|threads| threads[thread].core = core);
}

fn start(work: Box<dyn FnOnce() + Send>) -> JoinHandle<()> {
    let body = move || {
        let thread = Thread { stack_top: stack_pointer(), core: 0 };
        THREADS.with_borrow_mut(|threads| threads.push(thread));
        LAST_SEEN.take();
        // Opaque, so that all of its frames lie below this one.
        std::hint::black_box(work)();
    };
    loom::thread::Builder::new().stack_size(STACK_SIZE).spawn(body).expect("loom never refuses")
}

/// Runs one execution of a model.
pub fn execute(model: Box<dyn FnOnce() + Send>) {
    THREADS.take();
    start(model).join().expect("a failed model never unwinds");
}

/// Adds a thread to the race.
pub fn spawn(work: Box<dyn FnOnce() + Send>) {
    let thread = start(work);
    UNJOINED.with_borrow_mut(|unjoined| unjoined.push(thread));
}

/// Runs each of `sides` on a thread of its own, the first on this one, and waits for them and for
/// any collector threads that they start. Outside a race, a model has one thread.
pub fn race<const N: usize>(sides: [&mut (dyn FnMut() + Send); N]) {
    locations::start_tracking();
    let mut sides = sides.into_iter();
    let first = sides.next().expect("a race has a side");
    for side in sides {
        // SAFETY: the thread is joined below, and a failed model never unwinds.
        let side: &'static mut (dyn FnMut() + Send) = unsafe { std::mem::transmute(side) };
        spawn(Box::new(side));
    }
    first();
    while let Some(thread) = UNJOINED.with_borrow_mut(Vec::pop) {
        thread.join().expect("a failed model never unwinds");
    }
    locations::stop_tracking();
}
