//! Background marking: the snapshot, the steps, and the closing pause.

use super::{Background, Context, Stage, new_record};
use crate::collect::marker::{Findings, Marker, Scope, Task, WORK_PER_OBJECT};
use crate::collect::weak::{self, Deaths};
use crate::heap::Space;
use crate::mutator::{RootSet, Watch};
use crate::object::{Object, Scan, Slot, Weakness, Word};
use crate::report::{CycleRecord, PauseRecord};
use crate::sync::lock;
use crate::tables::Youth;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;

/// How much is marked between looks at the clock and the gate.
const STRIDE: usize = 16 << 10;
const PACKET: usize = 256;
/// How often the suspects are searched for ephemerons to wake. A longer chain of them is left to
/// the closing pause, which follows it in linear time.
const MOST_WAKINGS: usize = 8;

/// Weak objects and watches are sifted beside the mutators once the marker has run dry, so that the
/// closing pause sees only the suspects: those whose object was still unmarked by then.
#[derive(Default)]
pub struct Ledger {
    weak: Vec<Object>,
    watches: Vec<Watch>,
    suspect_weak: Vec<Object>,
    suspect_watches: Vec<Watch>,
    wakings: usize,
}

impl Background {
    /// Takes the snapshot.
    ///
    /// # Safety
    /// The world is stopped, no cycle is running, and the young generations are empty.
    pub unsafe fn open(&self, context: Context, roots: &RootSet) {
        let space = context.space;
        for roots in roots.roots.chunks(PACKET) {
            self.work.share(0, roots.iter().map(|root| root.target.into()).collect());
        }
        lock(&self.ledger).watches = std::mem::take(&mut lock(context.watches).gen2);
        let mut edges = Vec::new();
        for region in space.fixed.unbarriered() {
            // SAFETY: the caller's promise.
            unsafe {
                space.objects_of(region, |holder| {
                    let words = holder.words_in(holder.span()).map(|slot| slot.load());
                    let in_heap = words.filter(|word| space.span.contains(word.address()));
                    edges.extend(in_heap.filter_map(|word| Some((holder, space.resolve(word)?))));
                });
            }
        }
        *self.unbarriered.write().unwrap_or_else(PoisonError::into_inner) = edges;
        self.mark_work.store(0, Relaxed);
        let mut record = lock(&self.record);
        *record = new_record(record.index + 1);
        self.set_stage(Stage::Marking);
    }

    /// The unmarked gen2 object, if any, that the barrier has found `word` in `slot` to refer to.
    ///
    /// # Safety
    /// Marking is running, the caller is inside the heap, and the word points into gen2.
    #[inline]
    pub unsafe fn to_shade(space: &Space, slot: Slot, word: Word) -> Option<Object> {
        // What a slot outside the heap holds was a root at the snapshot, or came from the heap since.
        if !space.span.contains(slot.address()) {
            return None;
        }
        let object = if space.region(slot.address().region()).scan() == Scan::Never {
            (!word.is_immediate()).then(|| Object::referred_to_by(word))
        } else if space.is_pretenuring() {
            // Then there was no conservative object at the snapshot, and gen2 cannot be walked.
            None
        } else {
            // SAFETY: until the sweep, gen2 is walkable and none of it is freed.
            unsafe { space.resolve(word) }
        };
        object.filter(|object| !space.background_marks.is_marked(object.start()))
    }

    /// Hands the marker objects that a barrier has shaded.
    pub fn shade(&self, objects: &mut Vec<Object>) {
        if !objects.is_empty() {
            self.work.share(0, objects.drain(..).map(Task::from).collect());
        }
    }

    /// Whether a closing pause is likely to succeed.
    pub fn has_run_dry(&self) -> bool {
        self.stage() == Stage::Marking && self.work.is_drained() && {
            let ledger = lock(&self.ledger);
            ledger.weak.is_empty() && ledger.watches.is_empty()
        }
    }

    pub fn has_packets(&self) -> bool {
        self.work.has_packets()
    }

    /// # Safety
    /// Marking is running, and the caller is inside the heap or the world is stopped.
    unsafe fn with_marker<R>(&self, context: Context, work: impl FnOnce(&mut Marker) -> R) -> R {
        let Context { space, batches, .. } = context;
        let note_from = (!batches.is_empty()).then_some(Youth::OLDEST_BATCH);
        let scope = Scope { oldest: Youth::GEN2, youngest: Youth::YOUNGEST_BATCH, note_from };
        let edges = self.unbarriered.read().unwrap_or_else(PoisonError::into_inner);
        let mut found = Findings::default();
        // SAFETY: while marking runs, gen2 changes only in pauses, and by cells that are born marked.
        let result = work(&mut unsafe { Marker::new(space, scope, Some(&edges), &mut found) });

        batches.list(found.slots.iter().chain(&found.ambiguous).filter_map(|slot| {
            // SAFETY: the slot is in a marked object. If it has changed, the barrier has seen to it.
            let target = space.youth.of(unsafe { slot.load() }.address());
            Some((
                target.batch().filter(|_| target > space.youth.of(slot.address()))?,
                slot.address(),
            ))
        }));
        if !found.weak.is_empty() {
            lock(&self.ledger).weak.append(&mut found.weak);
        }
        lock(&self.record).marked_bytes += found.bytes;
        let newer = found.stack.split_off(found.stack.len() / 2);
        [newer, found.stack]
            .into_iter()
            .filter(|half| !half.is_empty())
            .for_each(|half| self.work.share(0, half));
        result
    }

    pub(super) unsafe fn mark(
        &self,
        context: Context,
        mut enough: impl FnMut(usize) -> bool,
    ) -> usize {
        self.work.join();
        let steps = |marker: &mut Marker| {
            loop {
                if marker.found.stack.is_empty() {
                    match self.work.take(0) {
                        Some((packet, _)) => marker.found.stack = packet,
                        None if self.sift(context, marker) => {}
                        None => return marker.found.work,
                    }
                }
                marker.drain::<true>(STRIDE);
                if enough(marker.found.work) {
                    return marker.found.work;
                }
            }
        };
        // SAFETY: the caller's promise.
        let work = unsafe { self.with_marker(context, steps) };
        self.work.leave();
        work
    }

    /// Sifts some of the ledger, and says whether there was any.
    fn sift(&self, context: Context, marker: &mut Marker) -> bool {
        let ledger = &mut *lock(&self.ledger);
        ledger.weak.append(&mut marker.found.weak);
        let weak = ledger.weak.drain(ledger.weak.len().saturating_sub(PACKET)..);
        let watches = ledger.watches.drain(ledger.watches.len().saturating_sub(PACKET)..);
        let count = weak.len() + watches.len();
        for weak in weak {
            // SAFETY: the marker lists only weak objects, and has marked them.
            unsafe {
                if marker.is_unmarked(weak::weakness(weak).1) {
                    ledger.suspect_weak.push(weak);
                } else {
                    weak::keep(marker, weak);
                }
            }
        }
        let mut filed = lock(context.watches);
        for watch in watches {
            if marker.is_unmarked(watch.object.into()) {
                ledger.suspect_watches.push(watch);
            } else {
                filed.file(watch, &context.space.youth);
            }
        }
        marker.found.work += count * WORK_PER_OBJECT;
        count != 0
    }

    /// Puts the suspect ephemerons whose keys have been marked since back to be sifted, and says
    /// whether there were any. Their values may lead to any amount of marking.
    ///
    /// # Safety
    /// The world is stopped, and marking is running.
    pub unsafe fn wake_ephemerons(&self, space: &Space) -> bool {
        let ledger = &mut *lock(&self.ledger);
        if ledger.wakings == MOST_WAKINGS {
            return false;
        }
        ledger.wakings += 1;
        ledger.weak.extend(ledger.suspect_weak.extract_if(.., |&mut weak| {
            // SAFETY: the suspects are marked weak objects, whose keys are in gen2.
            let (weakness, key) = unsafe { weak::weakness(weak) };
            weakness == Weakness::Ephemeron
                && space.background_marks.is_marked(Object::referred_to_by(key).start())
        }));
        !ledger.weak.is_empty()
    }

    /// Deals with the suspects. The caller checks the marks if it wants to, then starts the sweep.
    ///
    /// # Safety
    /// The world is stopped, every barrier buffer has been handed in, and marking has run dry.
    pub unsafe fn close(&self, context: Context, record: &mut PauseRecord) -> Deaths {
        let Ledger { suspect_weak, suspect_watches: mut watches, .. } =
            std::mem::take(&mut *lock(&self.ledger));
        record.roots_scanned += suspect_weak.len() + watches.len();
        // SAFETY: the caller's promise.
        let deaths = unsafe {
            self.with_marker(context, |marker| {
                marker.found.weak = suspect_weak;
                weak::process(marker, &mut watches)
            })
        };
        let mut filed = lock(context.watches);
        watches.into_iter().for_each(|watch| filed.file(watch, &context.space.youth));
        *self.unbarriered.write().unwrap_or_else(PoisonError::into_inner) = Vec::new();
        let mut cycle = lock(&self.record);
        cycle.mark_time = cycle.start.elapsed();
        deaths
    }

    /// Gives up marking, as a blocking full collection or the collector's end makes it needless.
    /// No step is running.
    pub fn abandon_marking(&self, context: Context) -> CycleRecord {
        while self.work.take(0).is_some() {}
        let ledger = std::mem::take(&mut *lock(&self.ledger));
        lock(context.watches).gen2.extend(ledger.watches.into_iter().chain(ledger.suspect_watches));
        context
            .space
            .regions()
            .for_each(|region| context.space.background_marks.clear(region.span()));
        let cycle = lock(&self.record);
        CycleRecord { abandoned: true, mark_time: cycle.start.elapsed(), ..*cycle }
    }
}
