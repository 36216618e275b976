//! Running finalizers and drops after the pause, and counting memory outside the heap.
//!
//! Each has a queue and a thread of its own, so that a finalizer that blocks holds up no drop.

use super::backlog::{Backlog, Patience};
use super::task_queue::TaskQueue;
use crate::collect::background::CleanUp;
use crate::collect::{Doomed, DoomedBatch, Remains};
use crate::config::Settings;
use crate::heap::{Inside, Meter, Space};
use crate::memory::Launcher;
use crate::mutator::{DeathHook, FINALIZER_BYTES, Handle, OnDeath, TakenHooks};
use crate::report::contain;
use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Dead objects may hold this much outside the heap before allocation waits for their drops.
const MOST_DEAD_EXTERNAL: usize = 64 << 20;
/// Finalizers are queued in batches that hold about this much, and are counted a batch at a time.
const BATCH_BYTES: usize = 32 << 10;

/// An object, and its finalizer, whose type only the front end knows.
pub type DueFinalizer = (Handle, Box<dyn Any + Send>);

pub struct Finalization {
    finalizers: Backlog<std::vec::IntoIter<DueFinalizer>>,
    drops: Backlog<DoomedBatch>,
    live_external: AtomicUsize,
    /// Declared by objects that have died, until the drops queued before it have run.
    dead_external: Arc<AtomicUsize>,
}

impl Finalization {
    pub fn new(
        settings: &Settings,
        launcher: &Arc<Launcher>,
        side_memory: &Meter,
        run_finalizers: impl Fn(&mut dyn Iterator<Item = DueFinalizer>) + Send + Sync + 'static,
    ) -> Self {
        let has_threads = settings.finalizer_thread;
        let dead_external = Arc::new(AtomicUsize::new(0));
        let dead = Arc::clone(&dead_external);
        let run_drops = move |due: &mut dyn Iterator<Item = Doomed>| {
            for doomed in due {
                let bytes = doomed.external_bytes();
                if bytes != 0 {
                    dead.fetch_sub(bytes, Relaxed);
                }
            }
        };
        Self {
            finalizers: Backlog::new(
                TaskQueue::new(launcher, has_threads.then_some("final"), run_finalizers),
                side_memory,
            ),
            drops: Backlog::new(
                TaskQueue::new(launcher, has_threads.then_some("drop"), run_drops),
                side_memory,
            ),
            live_external: AtomicUsize::new(0),
            dead_external,
        }
    }

    pub fn count_external(&self, bytes: usize) {
        self.live_external.fetch_add(bytes, Relaxed);
    }

    pub fn live_external_bytes(&self) -> usize {
        self.live_external.load(Relaxed).min(isize::MAX as usize / 4)
    }

    pub fn external_bytes(&self) -> usize {
        self.live_external_bytes().saturating_add(self.dead_external.load(Relaxed))
    }

    pub fn backlog(&self) -> usize {
        self.finalizers.queue.backlog() + self.drops.queue.backlog()
    }

    /// How many finalizers and drops have ended.
    pub fn done(&self) -> u64 {
        self.finalizers.queue.done() + self.drops.queue.done()
    }

    /// What the dead values that are waiting take.
    pub fn dead_value_bytes(&self) -> usize {
        self.drops.held_bytes()
    }

    /// What those that are waiting hold, in the heap or beside it.
    pub fn held_bytes(&self) -> usize {
        self.finalizers.held_bytes() + self.drops.held_bytes()
    }

    pub fn wake(&self) {
        self.finalizers.queue.wake();
        self.drops.queue.wake();
    }

    pub fn freeze(&self) -> impl Sized + '_ {
        (self.finalizers.queue.freeze(), self.drops.queue.freeze())
    }

    pub fn forget_threads(&self) {
        self.finalizers.queue.forget_thread();
        self.drops.queue.forget_thread();
    }

    pub fn drain(&self) -> usize {
        self.finalizers.queue.drain() + self.drops.queue.drain()
    }

    /// Waits for up to `tasks` of each queue that holds more than `bytes`, or whose dead have declared
    /// too much, unless one outlasts the `patience`. Says whether it waited. The caller is outside every heap.
    pub fn catch_up(&self, patience: Patience, bytes: usize, tasks: usize) -> bool {
        let Self { finalizers, drops, dead_external, .. } = self;
        let are_drops_behind =
            || drops.held_bytes() > bytes || dead_external.load(Relaxed) > MOST_DEAD_EXTERNAL;
        finalizers.wait_while(patience, tasks, || finalizers.held_bytes() > bytes)
            | drops.wait_while(patience, tasks, are_drops_behind)
    }

    /// Waits until the queues have let go of `bytes` each, or have run all that they have now.
    pub fn wait_for(&self, bytes: usize) {
        let Self { finalizers, drops, .. } = self;
        let left = finalizers.held_bytes().checked_sub(bytes);
        finalizers.wait_while(Patience::Long, usize::MAX, || Some(finalizers.held_bytes()) > left);
        let left = drops.held_bytes().checked_sub(bytes);
        drops.wait_while(Patience::Long, usize::MAX, || Some(drops.held_bytes()) > left);
    }

    /// Ends the threads and runs every drop, at the collector's end.
    ///
    /// # Safety
    /// The hooks' objects are there, and are never used again.
    pub unsafe fn finish(&self, hooks: TakenHooks) {
        self.finalizers.queue.join();
        self.drops.queue.join();
        for hook in hooks.into_hooks() {
            // Dropping a finalizer that never ran drops what it captured, which may panic.
            // SAFETY: the caller's promise.
            contain(|| unsafe { Remains::default().add(hook) });
        }
    }
}

impl CleanUp for Finalization {
    fn finalize(&self, _: Inside, space: &Space, hooks: Vec<DeathHook>, handles: Vec<Handle>) {
        let mut due = hooks.into_iter().zip(handles).peekable();
        while due.peek().is_some() {
            let (mut batch, mut within) = (Vec::new(), 0);
            let beside =
                |batch: &Vec<_>| batch.len() * (size_of::<DueFinalizer>() + FINALIZER_BYTES);
            while let Some((hook, handle)) = due.next_if(|_| beside(&batch) + within < BATCH_BYTES)
            {
                let OnDeath::Finalize(finalizer) = hook.action else { continue };
                // SAFETY: the handle keeps the object, and nothing moves while we are inside.
                within += unsafe { space.describe(hook.object) }.1.len();
                batch.push((handle, finalizer));
            }
            batch.shrink_to_fit();
            let beside = beside(&batch);
            self.finalizers.enqueue(batch.into_iter(), beside, within);
        }
    }

    fn drop_later(&self, remains: Remains) {
        if remains.external_bytes != 0 {
            self.dead_external.fetch_add(remains.external_bytes, Relaxed);
            self.live_external.fetch_sub(remains.external_bytes, Relaxed);
        }
        for mut batch in remains.batches {
            let bytes = batch.shrink();
            self.drops.enqueue(batch, bytes, 0);
        }
    }
}
