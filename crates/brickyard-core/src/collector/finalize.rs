//! Running finalizers and drops after the pause, and counting memory outside the heap.
//!
//! Each has a queue and a thread of its own, so that a finalizer that blocks holds up no drop.

use super::errands::Errands;
use super::handle::Owner;
use super::{Collector, Mutator};
use crate::collect::Doomed;
use crate::config::Settings;
use crate::mutator::{Handle, Watch};
use crate::report::contain;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::Duration;

/// Dead objects may hold this much outside the heap before allocation waits for their drops.
const MOST_DEAD_EXTERNAL: usize = 64 << 20;

/// Called outside the heap, with a mutator of the object's collector and a handle to the object.
pub type Finalizer = Box<dyn FnOnce(&mut Mutator, Handle) + Send>;

pub struct Finalization {
    finalizers: Arc<Errands<(Handle, Finalizer)>>,
    drops: Arc<Errands<Doomed>>,
    live_external: AtomicUsize,
    /// Declared by objects that have died, until the drops queued before it have run.
    dead_external: Arc<AtomicUsize>,
    has_threads: bool,
}

fn run_finalizers(owner: &Weak<Owner>, due: &mut dyn Iterator<Item = (Handle, Finalizer)>) {
    let mut attached: Option<(Collector, Mutator)> = None;
    for (handle, finalizer) in due {
        // A finalizer can swap the mutator that it is lent for another collector's.
        attached = attached
            .filter(|(collector, mutator)| collector.same(mutator.collector()))
            .or_else(|| {
                let collector = Collector(owner.upgrade()?);
                Some((collector.clone(), collector.attach()))
            });
        // The panic hook has reported a panic, and the other finalizers must still run. Once the
        // collector is ending there is no heap to run them in, and they are only dropped.
        contain(|| attached.as_mut().map(|(_, mutator)| finalizer(mutator, handle)));
    }
}

impl Finalization {
    pub fn new(settings: &Settings, owner: Weak<Owner>) -> Self {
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
            finalizers: Errands::new(has_threads.then_some("brickyard-final"), move |due| {
                run_finalizers(&owner, due)
            }),
            drops: Errands::new(has_threads.then_some("brickyard-drop"), run_drops),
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

    pub fn enqueue(&self, finalizers: Vec<(Handle, Finalizer)>, doomed: Vec<Doomed>) {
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
    /// The watched objects are there, and are never used again.
    pub unsafe fn finish(&self, watches: Vec<Watch>) {
        self.finalizers.join();
        self.drops.join();
        for watch in watches {
            // Dropping a finalizer that never ran drops what it captured, which may panic.
            // SAFETY: the caller's promise.
            contain(|| drop(unsafe { Doomed::new(watch) }));
        }
    }
}
