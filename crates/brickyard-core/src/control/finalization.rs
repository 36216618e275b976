//! Running finalizers and drops after the pause, and counting memory outside the heap.
//!
//! Each has a queue and a thread of its own, so that a finalizer that blocks holds up no drop.

use super::backlog::{Backlog, Charged, Meters, Patience};
use super::task_queue::{Reserve, TaskQueue};
use crate::collect::background::CleanUp;
use crate::collect::{Doomed, DoomedBatch, Overdue, Remains};
use crate::config::Settings;
use crate::heap::Meter;
use crate::memory::Launcher;
use crate::mutator::{DueFinalizer, OnDeath, TakenHooks};
use crate::report::contain;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Dead objects may hold this much outside the heap before allocation waits for their drops.
const MOST_DEAD_EXTERNAL: usize = 64 << 20;

pub struct Finalization {
    finalizers: Backlog<std::vec::IntoIter<DueFinalizer>>,
    drops: Backlog<DoomedBatch>,
    overdue: Arc<OverdueDrops>,
    live_external: AtomicUsize,
    /// Declared by objects that have died, until the drops queued before it have run.
    dead_external: Arc<AtomicUsize>,
}

/// Feeds the queue of drops when it has run out.
struct OverdueDrops {
    values: Overdue,
    meters: Meters,
}

impl Reserve<Charged<DoomedBatch>> for OverdueDrops {
    fn len(&self) -> usize {
        self.values.len()
    }

    fn draw(&self, enqueue: &dyn Fn(Charged<DoomedBatch>)) {
        self.values.copy_some(|remains| charged(&self.meters, remains).for_each(enqueue));
    }
}

fn charged(meters: &Meters, remains: Remains) -> impl Iterator<Item = Charged<DoomedBatch>> {
    remains.batches.into_iter().map(|mut batch| {
        let bytes = batch.shrink();
        meters.charge(batch, bytes, 0)
    })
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
        let meters = Meters::new(side_memory);
        let overdue = Arc::new(OverdueDrops { values: Overdue::new(&meters.held), meters });
        let role = |role| has_threads.then_some(role);
        Self {
            finalizers: Backlog::new(
                TaskQueue::new(launcher, role("final"), None, run_finalizers),
                Meters::new(side_memory),
            ),
            drops: Backlog::new(
                TaskQueue::new(launcher, role("drop"), Some(overdue.clone()), run_drops),
                overdue.meters.clone(),
            ),
            overdue,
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
        (self.overdue.values.freeze(), self.finalizers.queue.freeze(), self.drops.queue.freeze())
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
    pub unsafe fn finish(&self, mut hooks: TakenHooks) {
        self.finalizers.queue.join();
        self.drops.queue.join();
        // Dropping a finalizer that never ran drops what it captured, which may panic.
        hooks.finalizers.drain(..).flatten().for_each(|hook| _ = contain(|| drop(hook)));
        for hook in hooks.into_hooks().filter(|hook| matches!(hook.action, OnDeath::Drop)) {
            // SAFETY: the object is there, is never used again, and has only this one such hook.
            contain(|| unsafe {
                hook.object.layout().drop.map(|drop| drop(hook.object.as_ptr().as_ptr()))
            });
        }
    }
}

impl CleanUp for Finalization {
    fn finalize(&self, mut due: Vec<DueFinalizer>, within: usize) {
        due.shrink_to(due.len() * 4 / 3);
        let boxed: usize = due.iter().map(|finalizer| finalizer.action.boxed_bytes()).sum();
        let beside = boxed + due.capacity() * size_of::<DueFinalizer>();
        let Backlog { queue, meters, .. } = &self.finalizers;
        queue.enqueue(meters.charge(due.into_iter(), beside, within));
    }

    fn drop_later(&self, mut remains: Remains) {
        // With no drop to wait for, external memory need not wait for a thread either.
        if remains.external_bytes != 0 && !remains.has_values() && self.drops.queue.backlog() == 0 {
            remains.batches.clear();
            remains.forgotten_bytes = remains.external_bytes;
        }
        if remains.external_bytes != 0 {
            self.dead_external.fetch_add(remains.external_bytes - remains.forgotten_bytes, Relaxed);
            self.live_external.fetch_sub(remains.external_bytes, Relaxed);
        }
        charged(&self.drops.meters, remains).for_each(|batch| self.drops.queue.enqueue(batch));
    }

    fn overdue(&self) -> &Overdue {
        &self.overdue.values
    }
}
