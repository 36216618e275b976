//! Background marking: the snapshot, the steps, and the closing pause.

use super::context::Context;
use super::ledger::Ledger;
use crate::collect::findings::{Findings, Task};
use crate::collect::marker::{Marker, Scope};
use crate::collect::weak::Deaths;
use crate::collect::work::WorkPool;
use crate::heap::{Inside, Space, Stopped, Walk};
use crate::mutator::RootSet;
use crate::object::Object;
use crate::report::PauseRecord;
use crate::sync::{Mutex, lock};
use crate::tables::Youth;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock};

/// How much is marked between looks at the clock and the gate.
const STRIDE: usize = 16 << 10;
const PACKET: usize = 256;

/// It has work only between a cycle's opening and closing pauses.
pub struct Marking {
    pool: WorkPool<Vec<Task>>,
    ledger: Mutex<Ledger>,
    /// What each unbarriered object referred to at the snapshot, by holder.
    unbarriered: RwLock<Vec<(Object, Object)>>,
    work_done: AtomicUsize,
    marked_bytes: AtomicUsize,
}

impl Marking {
    pub fn new() -> Self {
        let (ledger, unbarriered, work_done, marked_bytes) = Default::default();
        Self { pool: WorkPool::new(1), ledger, unbarriered, work_done, marked_bytes }
    }

    /// Takes the snapshot.
    pub fn open(&self, stopped: Stopped, context: Context, roots: &RootSet) {
        let space = &context.heaps.space;
        for roots in roots.roots.chunks(PACKET) {
            self.pool.share(0, roots.iter().map(|root| root.target.into()).collect());
        }
        *lock(&self.ledger) = Ledger::open(stopped, context);
        let (walk, mut edges) = (Walk::new(space, stopped), Vec::new());
        for region in context.heaps.fixed.unbarriered() {
            walk.objects_of(region, |holder| {
                // SAFETY: the walk gives only objects, and these are their words.
                let words = unsafe { holder.words_in(holder.span()).map(|slot| slot.load()) };
                let in_heap = words.filter(|word| space.span.contains(word.address()));
                edges.extend(in_heap.filter_map(|word| Some((holder, walk.resolve(word)?))));
            });
        }
        *self.unbarriered.write().unwrap_or_else(PoisonError::into_inner) = edges;
        self.work_done.store(0, Relaxed);
        self.marked_bytes.store(0, Relaxed);
    }

    /// Takes objects that a barrier has shaded.
    pub fn shade(&self, objects: &mut Vec<Object>) {
        if !objects.is_empty() {
            self.pool.share(0, objects.drain(..).map(Task::from).collect());
        }
    }

    pub fn has_run_dry(&self) -> bool {
        self.pool.is_drained() && lock(&self.ledger).is_sifted()
    }

    pub fn has_packets(&self) -> bool {
        self.pool.has_packets()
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
        let edges = self.unbarriered.read().unwrap_or_else(PoisonError::into_inner);
        let mut found = Findings::default();
        // SAFETY: while marking runs, gen2 changes only in pauses, and by cells that are born marked.
        let walk = unsafe { Walk::beside_mutators(space) };
        let mut marker = Marker::new(walk, scope, Some(&edges), &mut found);
        let result = work(&mut marker);
        if !marker.found.weak.is_empty() {
            lock(&self.ledger).take_weak(&mut marker);
        }

        batches.list(found.slots.iter().chain(&found.ambiguous).filter_map(|slot| {
            // SAFETY: the slot is in a marked object. If it has changed, the barrier has seen to it.
            let target = space.youth.of(unsafe { slot.load() }.address());
            Some((
                target.batch().filter(|_| target > space.youth.of(slot.address()))?,
                slot.address(),
            ))
        }));
        self.marked_bytes.fetch_add(found.bytes, Relaxed);
        let newer = found.stack.split_off(found.stack.len() / 2);
        [newer, found.stack]
            .into_iter()
            .filter(|half| !half.is_empty())
            .for_each(|half| self.pool.share(0, half));
        result
    }

    /// Marks until `enough`, which is given the work so far, and returns that work.
    pub fn step(
        &self,
        inside: Inside,
        context: Context,
        mut enough: impl FnMut(usize) -> bool,
    ) -> usize {
        self.pool.join();
        let work = self.with_marker(inside, context, |marker| {
            loop {
                if marker.found.stack.is_empty() {
                    match self.pool.take(0) {
                        Some((packet, _)) => marker.found.stack = packet,
                        None if lock(&self.ledger).sift(context, marker) => {}
                        None => return marker.found.work,
                    }
                }
                marker.drain::<true>(STRIDE);
                if enough(marker.found.work) {
                    return marker.found.work;
                }
            }
        });
        self.pool.leave();
        self.work_done.fetch_add(work, Relaxed);
        work
    }

    pub fn wake_ephemerons(&self, stopped: Stopped, space: &Space) -> bool {
        lock(&self.ledger).wake_ephemerons(stopped, space)
    }

    /// Deals with the ledger, if marking has run dry. A pause has taken every barrier's buffer.
    pub fn close(
        &self,
        stopped: Stopped,
        context: Context,
        record: &mut PauseRecord,
    ) -> Option<Deaths> {
        let ledger = self.has_run_dry().then(|| std::mem::take(&mut *lock(&self.ledger)))?;
        let deaths = self.with_marker(stopped.as_inside(), context, |marker| {
            // SAFETY: marking has run dry with the world stopped.
            unsafe { ledger.close(stopped, context, marker, record) }
        });
        *self.unbarriered.write().unwrap_or_else(PoisonError::into_inner) = Vec::new();
        Some(deaths)
    }

    pub fn abandon(&self, _: Stopped, context: Context) {
        while self.pool.take(0).is_some() {}
        std::mem::take(&mut *lock(&self.ledger)).abandon(context);
        let space = &context.heaps.space;
        space.regions().for_each(|region| space.background_marks.clear(region.span()));
    }

    /// Takes the lock that threads outside the heap use, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        lock(&self.ledger)
    }
}
