//! Background marking: the snapshot, the steps, and the closing pause.

use super::context::Context;
use super::edges::Edges;
use super::ledger::{Ledger, Phase};
use super::shaded::{MANY, Shaded};
use crate::collect::backlog::Backlog;
use crate::collect::findings::{Findings, Task};
use crate::collect::marker::{Marker, REMEMBERED_TAG, STRIDE, Scope, WORK_PER_OBJECT};
use crate::collect::tracer::Tracer;
use crate::collect::weak_object::WeakObject;
use crate::heap::{Inside, Space, Stopped, Walk, settled};
use crate::memory::prefetch;
use crate::mutator::{FinalizerHook, RootSet};
use crate::object::Object;
use crate::sync::{Mutex, lock};
use crate::tables::Youth;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock};

const PACKET: usize = 256;

/// It has work only between a cycle's opening and closing pauses.
pub struct Marking {
    backlog: Backlog,
    shaded: Mutex<Shaded>,
    has_many_shaded: AtomicBool,
    has_unscanned_roots: AtomicBool,
    /// Changes only in a pause.
    phase: AtomicU8,
    ledger: Mutex<Ledger>,
    edges: RwLock<Edges>,
    work_done: AtomicUsize,
    marked_bytes: AtomicUsize,
    /// Handles, weak objects and finalizers that steps have looked at.
    examined: AtomicUsize,
}

impl Marking {
    pub fn new() -> Self {
        let (shaded, has_unscanned_roots, phase, ledger) = Default::default();
        let (edges, work_done, marked_bytes, examined) = Default::default();
        Self {
            backlog: Backlog::new(1),
            shaded,
            has_many_shaded: AtomicBool::new(false),
            has_unscanned_roots,
            phase,
            ledger,
            edges,
            work_done,
            marked_bytes,
            examined,
        }
    }

    /// Takes the snapshot. For `eagerly`, see [`Edges::list`].
    pub fn open(&self, stopped: Stopped, context: Context, roots: &RootSet, eagerly: bool) {
        let space = &context.heaps.space;
        self.backlog.share(0, &roots.iter().map(|root| root.target.into()).collect::<Vec<_>>());
        let remembered = settled::remembered_regions(space)
            .map(|region| Task::new(region.start(), REMEMBERED_TAG));
        self.backlog.share(0, &remembered.collect::<Vec<_>>());
        *lock(&self.ledger) = Ledger::open(stopped, context);
        self.phase.store(Phase::Strong as u8, Relaxed);
        self.has_unscanned_roots.store(true, Relaxed);
        let edges = Edges::list(stopped, context.heaps, eagerly);
        *self.edges.write().unwrap_or_else(PoisonError::into_inner) = edges;
        self.work_done.store(0, Relaxed);
        self.marked_bytes.store(0, Relaxed);
    }

    fn phase(&self) -> Phase {
        Phase::ALL[usize::from(self.phase.load(Relaxed))]
    }

    /// Takes objects that a barrier has shaded. Once the marks are final, they can only be dead ones
    /// that a stray conservative word pointed at.
    pub fn shade(&self, space: &Space, objects: &mut Vec<Object>) {
        // The barrier leaves the marks to be read here, where their cache misses overlap.
        let marks = &space.background_marks;
        objects.iter().for_each(|object| prefetch(marks.place_of(object.start())));
        objects.retain(|object| !marks.is_marked(object.start()));
        if !objects.is_empty() && self.phase() != Phase::Clearing {
            let mut shaded = lock(&self.shaded);
            shaded.add(objects);
            if shaded.are_many() {
                self.has_many_shaded.store(true, Relaxed);
            }
        }
        objects.clear();
    }

    /// Whether an unmarked gen2 object is known to be dead, though marking has not closed.
    pub fn has_final_marks(&self) -> bool {
        self.phase() == Phase::Clearing
    }

    /// Clears a weak object if its key has been found dead, and says whether it is clear.
    ///
    /// # Safety
    /// Marking is running, and this is a live weak object whose key was an unmarked gen2 object.
    pub unsafe fn clear_if_dead(&self, _: Inside, weak: Object) -> bool {
        // SAFETY: it is live, and nothing moves while we are inside.
        let weak = unsafe { WeakObject::new(weak) };
        let is_dead = match self.phase() {
            // Under the lock, as a step takes it off the ledger before it clears it.
            Phase::Selecting => lock(&self.ledger).forbids_reading(weak),
            phase => phase == Phase::Clearing,
        };
        if is_dead {
            weak.clear();
        }
        is_dead
    }

    /// Whether the phase has no work left. Only in a pause is that more than a hint.
    pub fn has_run_dry(&self) -> bool {
        self.backlog.pool.is_drained()
            && !self.has_packets()
            && lock(&self.ledger).is_dry(self.phase())
    }

    pub fn has_packets(&self) -> bool {
        self.backlog.pool.has_packets()
            || self.has_unscanned_roots.load(Relaxed)
            || self.phase().marks() && !lock(&self.shaded).is_empty()
    }

    /// Passes on the finalizers that the cycle has taken, and has neither queued nor given back.
    pub fn for_each_finalizer(&self, each: impl FnMut(&FinalizerHook)) {
        lock(&self.ledger).finalizers().for_each(each);
    }

    pub fn examined(&self) -> usize {
        self.examined.load(Relaxed)
    }

    pub fn work_done(&self) -> usize {
        self.work_done.load(Relaxed)
    }

    pub fn marked_bytes(&self) -> usize {
        self.marked_bytes.load(Relaxed)
    }

    fn with_marker<R>(
        &self,
        _: Inside,
        context: Context,
        work: impl FnOnce(&mut Marker) -> R,
    ) -> R {
        let (space, batches) = (&context.heaps.space, context.batches);
        let note_from = (!batches.is_empty()).then_some(Youth::OLDEST_BATCH);
        let scope = Scope { oldest: Youth::GEN2, youngest: Youth::YOUNGEST_BATCH, note_from };
        let edges = self.edges.read().unwrap_or_else(PoisonError::into_inner);
        let mut found = Findings { log: self.phase().logs().then(Vec::new), ..Findings::default() };
        // SAFETY: while this cycle reads ambiguous words, the regions of its snapshot change only in
        // pauses, and by cells that are born marked.
        let walk = unsafe { Walk::beside_mutators(space) };
        let mut marker = Marker::new(walk, scope, Some(&edges.listed), &mut found);
        let result = work(&mut marker);

        batches.list(found.slots.iter().chain(&found.ambiguous).filter_map(|slot| {
            // SAFETY: the slot is in a marked object. If it has changed, the barrier has seen to it.
            let target = space.youth.of(unsafe { slot.load() }.address());
            Some((
                target.batch().filter(|_| target > space.youth.of(slot.address()))?,
                slot.address(),
            ))
        }));
        self.marked_bytes.fetch_add(found.bytes, Relaxed);
        // In two halves, so that another thread finds work while this one takes its own back.
        let (older, newer) = found.stack.split_at(found.stack.len() / 2);
        [newer, older].into_iter().for_each(|half| self.backlog.share(0, half));
        result
    }

    /// Marks until `enough`, which is given the work so far, and returns that work.
    pub fn step(
        &self,
        inside: Inside,
        context: Context,
        mut enough: impl FnMut(usize) -> bool,
    ) -> usize {
        self.backlog.pool.join();
        let phase = self.phase();
        let work = self.with_marker(inside, context, |marker| {
            // Until they are marked, they will be shaded again.
            if phase.marks() && self.has_many_shaded.load(Relaxed) {
                let mut shaded = lock(&self.shaded);
                marker.found.stack.extend(shaded.take_some(MANY).into_iter().map(Task::from));
                self.has_many_shaded.store(shaded.are_many(), Relaxed);
            }
            while !marker.found.stack.is_empty() || self.find_work(inside, phase, context, marker) {
                marker.drain_into::<true>(&self.backlog, 0, STRIDE);
                let Findings { weak, log, .. } = &*marker.found;
                if !weak.is_empty() || log.as_ref().is_some_and(|log| !log.is_empty()) {
                    lock(&self.ledger).absorb(phase, marker);
                }
                if enough(marker.found.work) {
                    break;
                }
            }
            marker.found.work
        });
        self.backlog.pool.leave();
        self.work_done.fetch_add(work, Relaxed);
        work
    }

    /// Fills a marker's empty stack or does some other work, and says whether there was any.
    fn find_work(
        &self,
        inside: Inside,
        phase: Phase,
        context: Context,
        marker: &mut Marker,
    ) -> bool {
        if self.backlog.refill(0, &mut marker.found.stack) {
            return true;
        }
        let shaded = if phase.marks() { lock(&self.shaded).take_some(PACKET) } else { Vec::new() };
        marker.found.stack.extend(shaded.iter().map(|&object| Task::from(object)));
        let mut examined = 0;
        if shaded.is_empty() && self.has_unscanned_roots.load(Relaxed) {
            examined = context.handles.scan_some(inside, &context.heaps.space.youth, |word| {
                if marker.is_unreached(word) {
                    marker.reach(Object::referred_to_by(word));
                }
            });
            if examined == 0 {
                // SAFETY: these sources list only precise slots, for which nothing is walked.
                let walk = unsafe { Walk::beside_mutators(&context.heaps.space) };
                examined = context.resting.scan_some(walk, |target| marker.reach(target));
            }
            self.has_unscanned_roots.fetch_and(examined != 0, Relaxed);
        }
        if shaded.is_empty() && examined == 0 {
            examined = lock(&self.ledger).work(inside, phase, context, marker);
        }
        self.examined.fetch_add(examined, Relaxed);
        marker.found.work += examined * WORK_PER_OBJECT;
        shaded.len() + examined != 0
    }

    /// Goes through the phases that have run dry, and says whether that was all of them. The pause
    /// has taken every barrier's buffer.
    pub fn advance(&self, stopped: Stopped) -> bool {
        while self.has_run_dry() {
            let next = lock(&self.ledger).advance(stopped, self.phase());
            let Some(next) = next else {
                *lock(&self.ledger) = Ledger::default();
                self.backlog.clear();
                self.forget_edges();
                return true;
            };
            self.phase.store(next as u8, Relaxed);
        }
        false
    }

    fn forget_edges(&self) {
        *self.edges.write().unwrap_or_else(PoisonError::into_inner) = Edges::default();
    }

    pub fn abandon(&self, stopped: Stopped, context: Context) {
        let mut ledger = std::mem::take(&mut *lock(&self.ledger));
        self.with_marker(stopped.as_inside(), context, |marker| {
            ledger.finish_clearing(self.phase(), marker);
        });
        ledger.abandon(context);
        self.backlog.clear();
        self.forget_edges();
        *lock(&self.shaded) = Shaded::default();
        self.has_unscanned_roots.store(false, Relaxed);
        let space = &context.heaps.space;
        for region in space.regions() {
            space.background_marks.clear(region.span());
            space.pending.take(region, |_| {});
        }
    }

    /// Takes the locks that threads outside the heap use, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        (lock(&self.ledger), lock(&self.shaded))
    }
}
