//! Running finalizers and drops after the pause, and counting memory outside the heap.
//!
//! Each has a queue and a thread of its own, so that a finalizer that blocks holds up no drop.

use super::task_queue::TaskQueue;
use crate::collect::Doomed;
use crate::config::Settings;
use crate::memory::Launcher;
use crate::mutator::{DeathHook, Handle};
use crate::report::contain;
use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

/// Dead objects may hold this much outside the heap before allocation waits for their drops.
const MOST_DEAD_EXTERNAL: usize = 64 << 20;

/// An object, and its finalizer, whose type only the front end knows.
pub type DueFinalizer = (Handle, Box<dyn Any + Send>);

pub struct Finalization {
    finalizers: Arc<TaskQueue<DueFinalizer>>,
    drops: Arc<TaskQueue<Doomed>>,
    live_external: AtomicUsize,
    /// Declared by objects that have died, until the drops queued before it have run.
    dead_external: Arc<AtomicUsize>,
    has_threads: bool,
}

impl Finalization {
    pub fn new(
        settings: &Settings,
        launcher: &Arc<Launcher>,
        run_finalizers: impl Fn(&mut dyn Iterator<Item = DueFinalizer>) + Send + Sync + 'static,
    ) -> Self {
        let has_threads = settings.finalizer_thread;
        let dead_external = Arc::new(AtomicUsize::new(0));
        let dead = Arc::clone(&dead_external);
        let run_drops = move |due: &mut dyn Iterator<Item = Doomed>| {
            for doomed in due {
                if let Doomed::External(bytes) = doomed {
                    dead.fetch_sub(bytes, Relaxed);
                }
            }
        };
        Self {
            finalizers: TaskQueue::new(launcher, has_threads.then_some("final"), run_finalizers),
            drops: TaskQueue::new(launcher, has_threads.then_some("drop"), run_drops),
            live_external: AtomicUsize::new(0),
            dead_external,
            has_threads,
        }
    }

    pub fn count_external(&self, bytes: usize) {
        self.live_external.fetch_add(bytes, Relaxed);
    }

    pub fn count_dead(&self, doomed: &[Doomed]) {
        let bytes = doomed
            .iter()
            .map(|doomed| if let Doomed::External(bytes) = doomed { *bytes } else { 0 })
            .sum();
        self.dead_external.fetch_add(bytes, Relaxed);
        self.live_external.fetch_sub(bytes, Relaxed);
    }

    pub fn live_external_bytes(&self) -> usize {
        self.live_external.load(Relaxed).min(isize::MAX as usize / 4)
    }

    pub fn external_bytes(&self) -> usize {
        self.live_external_bytes().saturating_add(self.dead_external.load(Relaxed))
    }

    pub fn backlog(&self) -> usize {
        self.finalizers.backlog() + self.drops.backlog()
    }

    pub fn enqueue(&self, finalizers: Vec<DueFinalizer>, doomed: Vec<Doomed>) {
        self.finalizers.enqueue(finalizers);
        self.drops.enqueue(doomed);
    }

    pub fn wake(&self) {
        self.finalizers.wake();
        self.drops.wake();
    }

    pub fn freeze(&self) -> impl Sized + '_ {
        (self.finalizers.freeze(), self.drops.freeze())
    }

    pub fn forget_threads(&self) {
        self.finalizers.forget_thread();
        self.drops.forget_thread();
    }

    pub fn drain(&self) -> usize {
        self.finalizers.drain() + self.drops.drain()
    }

    /// Gives the drops a moment to catch up. It is bounded, as a drop may be waiting for the caller.
    pub fn wait_if_far_behind(&self) {
        for _ in 0..200 {
            if !self.has_threads || self.dead_external.load(Relaxed) <= MOST_DEAD_EXTERNAL {
                return;
            }
            std::thread::sleep(Duration::from_micros(100));
        }
    }

    /// Ends the threads and runs every drop, at the collector's end.
    ///
    /// # Safety
    /// The hooks' objects are there, and are never used again.
    pub unsafe fn finish(&self, hooks: Vec<DeathHook>) {
        self.finalizers.join();
        self.drops.join();
        for hook in hooks {
            // Dropping a finalizer that never ran drops what it captured, which may panic.
            // SAFETY: the caller's promise.
            contain(|| drop(unsafe { Doomed::new(hook) }));
        }
    }
}
