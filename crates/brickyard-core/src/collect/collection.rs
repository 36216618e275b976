//! One stop-the-world collection of some generation and all that is younger, step by step.

use super::batches::Batches;
use super::claims::Claims;
use super::compaction::Compaction;
use super::crew::Crew;
use super::evacuation::{Evacuation, anchors};
use super::findings::{Findings, Scratch};
use super::gang::Gang;
use super::host::{Host, HostMarks};
use super::mark::Mark;
use super::marker::{Marker, Scope};
use super::order::Order;
use super::plan::{Marked, Survival};
use super::sweep::sweep_in_place;
use super::tracer::Tracer;
use super::weak::{self, Deaths, Extent};
use crate::config::Mover;
use crate::heap::{Heaps, Stopped, Walk, settled};
use crate::memory::RegionId;
use crate::mutator::{RootSet, TakenHooks};
use crate::object::Object;
use crate::report::{PauseRecord, Phase};
use crate::sync::{Mutex, lock};
use crate::tables::Youth;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Going through so many of one worker's pays for a step of the gang.
const MANY_CARD_WORDS: usize = 512;

pub struct Outcome {
    pub survival: Survival,
    pub deaths: Deaths,
}

/// All that refers into the condemned regions from outside the heap.
pub struct Referrers<'a> {
    pub roots: &'a RootSet,
    /// Left with those that go on, at their objects' new addresses.
    pub hooks: &'a mut TakenHooks,
    pub host: Option<&'a dyn Host>,
}

/// Says where an object is now, if it has been reached.
pub type Whereabouts<'a> = &'a dyn Fn(Object) -> Option<Object>;

pub struct Collection<'a> {
    stopped: Stopped<'a>,
    heaps: &'a Heaps,
    batches: &'a Batches,
    findings: &'a [Mutex<Findings>],
    order: Order,
    condemned: Vec<RegionId>,
}

impl<'a> Collection<'a> {
    /// Condemns the young generations that `order` names, and `batch`.
    pub fn new(
        stopped: Stopped<'a>,
        heaps: &'a Heaps,
        batches: &'a Batches,
        scratch: &'a Scratch,
        order: Order,
        mut batch: Vec<RegionId>,
    ) -> Self {
        let batch_bytes = batch.iter().map(|&region| heaps.space.region(region).live()).sum();
        heaps.generations.shrink(2, batch_bytes);
        batch.append(&mut heaps.condemn(stopped, order.oldest));
        Self { stopped, heaps, batches, findings: &scratch.0, order, condemned: batch }
    }

    /// Collects. `after_tracing` is called when all that is strongly reachable has been found.
    ///
    /// # Safety
    /// `referrers` has all the roots and hooks that there are for the condemned regions.
    pub unsafe fn run(
        mut self,
        referrers: Referrers,
        gang: &mut Gang,
        record: &mut PauseRecord,
        after_tracing: impl FnOnce(&mut PauseRecord, Whereabouts),
    ) -> Outcome {
        self.findings = &self.findings[..gang.size];
        let walk = Walk::new(&self.heaps.space, self.stopped);
        let outcome = match self.order.mover {
            Mover::Evacuation { allowance }
                if self.order.oldest != Youth::GEN2
                    && let Some(anchored) =
                        anchors::find(walk, self.order.oldest, &self.condemned) =>
            {
                self.evacuate((allowance, &anchored), referrers, gang, record, after_tracing)
            }
            _ => self.compact(referrers, gang, record, after_tracing),
        };
        record.roots_scanned += outcome.deaths.examined;
        self.account_for_cards(gang, record);
        for (worker, found) in self.findings.iter().enumerate() {
            let mut found = lock(found);
            gang.credit(worker, found.bytes, found.stolen);
            record.marked_objects += found.objects;
            found.reset();
        }
        outcome
    }

    /// Notes the cards that were taken from settled regions, and counts those that have been set again.
    fn account_for_cards(&self, gang: &Gang, record: &mut PauseRecord) {
        let (space, counts) = (&self.heaps.space, [(); 2].map(|()| AtomicUsize::new(0)));
        let lists = Claims::split(self.findings.iter().collect(), gang.awake());
        let account = |worker| {
            for found in lists.iter(worker) {
                let (mut scanned, mut kept) = (0, 0);
                for &word in &lock(found).cards {
                    settled::remember_cards(self.stopped, &self.heaps.space, word);
                    scanned += word.bits.count_ones() as usize;
                    kept += space.cards.count_set(word);
                }
                counts[0].fetch_add(scanned, Relaxed);
                counts[1].fetch_add(kept, Relaxed);
            }
        };
        let words = lock(&self.findings[0]).cards.len();
        if words >= MANY_CARD_WORDS {
            record.time(Phase::Finish, |_| gang.run(Phase::Finish, account));
        } else {
            account(0);
        }
        let [scanned, kept] = counts.map(AtomicUsize::into_inner);
        record.cards_scanned += scanned;
        record.cards_kept += kept;
    }

    fn evacuate(
        &self,
        (allowance, anchored): (usize, &BTreeSet<RegionId>),
        mut referrers: Referrers,
        gang: &mut Gang,
        record: &mut PauseRecord,
        after_tracing: impl FnOnce(&mut PauseRecord, Whereabouts),
    ) -> Outcome {
        let Self { stopped, heaps, findings, ref order, .. } = *self;
        let evacuation = Evacuation::new(
            stopped,
            heaps,
            self.batches,
            order,
            &self.condemned,
            findings,
            allowance,
        );
        record
            .time(Phase::Mark, |record| evacuation.trace(referrers.roots, anchored, gang, record));
        after_tracing(record, &|object| evacuation.whereabouts(object));
        let mut deaths = record.time(Phase::Weak, |_| {
            if self.is_all_strong(referrers.hooks) {
                return Deaths::default();
            }
            evacuation.with_crew(gang, |crew| self.process_weak(crew, referrers.hooks))
        });
        record.time(Phase::Relocate, |_| {
            let moved = |object| evacuation.whereabouts(object).expect("it has been kept alive");
            referrers.follow_moves(&mut deaths, gang, || moved);
        });
        let survival = record.time(Phase::Finish, |record| {
            let (space, mut survival, mut staying) =
                (&heaps.space, Survival::default(), Vec::new());
            for vacated in evacuation.end(record) {
                let (region, extent) = (vacated.region, space.extent(vacated.region));
                survival.count(space, order, region, vacated.survived, vacated.youth, record);
                if let Some(youth) = vacated.stays_in {
                    heaps.generations.enrol(space, extent, youth);
                    staying.push(region);
                } else {
                    record.compacted_regions += usize::from(vacated.survived != 0);
                    // SAFETY: all that was live in it has been copied, and nothing in it is marked.
                    unsafe { heaps.free(extent) };
                }
            }
            record.swept_regions += staying.len();
            let staying = Claims::split(staying, gang.awake());
            if staying.len() != 0 {
                // SAFETY: what was not copied is marked, and a claim gives one worker charge of a region.
                let sweep = |&region: &RegionId| unsafe { sweep_in_place(heaps, order, region) };
                gang.run(Phase::Finish, |worker| staying.iter(worker).for_each(sweep));
            }
            survival
        });
        Outcome { survival, deaths }
    }

    fn compact(
        &self,
        mut referrers: Referrers,
        gang: &mut Gang,
        record: &mut PauseRecord,
        after_tracing: impl FnOnce(&mut PauseRecord, Whereabouts),
    ) -> Outcome {
        let Self { stopped, heaps, findings, ref order, .. } = *self;
        let (walk, scope) = (Walk::new(&heaps.space, stopped), self.scope());
        let mark = Mark { stopped, heaps, scope, findings, alone: order.alone };
        record.time(Phase::Mark, |_| mark.run(referrers.roots, gang));
        after_tracing(record, &|object| {
            heaps.space.marks.is_marked(object.start()).then_some(object)
        });
        let mut deaths = record.time(Phase::Weak, |_| {
            if let Some(host) = referrers.host {
                let mut found = lock(&findings[0]);
                let marker = Marker::new(walk, scope, None, &mut found);
                host.after_marking(&mut HostMarks { walk, marker });
            }
            if self.is_all_strong(referrers.hooks) {
                return Deaths::default();
            }
            let lend = |worker: usize, _, work: &mut dyn FnMut(&mut dyn Tracer)| {
                work(&mut Marker::new(walk, scope, None, &mut lock(&findings[worker])));
            };
            let is_full = AtomicBool::new(false);
            self.process_weak(&mut Crew::new(gang, &lend, &is_full, order.alone), referrers.hooks)
        });
        let plan = record.time(Phase::Plan, |record| {
            let pins = findings.iter().flat_map(|found| std::mem::take(&mut lock(found).pins));
            let (pins, condemned) = (pins.collect(), &self.condemned[..]);
            // SAFETY: marking started from every root, and weak processing is over.
            unsafe { Marked { stopped, heaps, order, condemned, pins }.plan(gang, record) }
        });
        let compaction = Compaction::new(walk, heaps, self.batches, order, &plan);
        record.time(Phase::Relocate, |_| {
            referrers.follow_moves(&mut deaths, gang, || {
                let mut relocator = compaction.relocator();
                move |object| relocator.object(object)
            });
            compaction.relocate(findings, gang);
        });
        record.time(Phase::Compact, |_| compaction.compact(gang));
        record.moved_bytes += record.time(Phase::Finish, |_| compaction.finish(gang));
        Outcome { survival: plan.survival, deaths }
    }

    fn scope(&self) -> Scope {
        let note_from = match self.order.oldest {
            // A full collection walks its survivors instead: the list could be as large as the heap.
            Youth::GEN2 => None,
            Youth::GEN0 => Some(Youth::GEN0),
            _ => Some(Youth::OLDEST_BATCH),
        };
        Scope { oldest: self.order.oldest, youngest: Youth::GEN0, note_from }
    }

    /// Most young collections meet no weak object and no hook, and need not set anything up for them.
    fn is_all_strong(&self, hooks: &TakenHooks) -> bool {
        hooks.len() == 0 && self.findings.iter().all(|found| lock(found).is_all_strong())
    }

    fn process_weak(&self, crew: &mut Crew, hooks: &mut TakenHooks) -> Deaths {
        // The copies of dead values are made before the regions that they were in are freed.
        let supply = &self.heaps.supply;
        let room = supply.free_bytes() + supply.capacity() / 16;
        let extent =
            Extent { condemned_regions: self.condemned.len(), room, heap: self.heaps.space.span };
        // SAFETY: both callers have just finished strong tracing, and the gang is idle.
        unsafe { weak::process(self.stopped, crew, hooks, extent) }
    }
}

impl Referrers<'_> {
    /// `mover` gives a worker its way to tell where an object has gone.
    fn follow_moves<M: FnMut(Object) -> Object>(
        &mut self,
        deaths: &mut Deaths,
        gang: &Gang,
        mover: impl Fn() -> M + Sync,
    ) {
        let packets = self.hooks.finalizers.iter_mut().chain(&mut deaths.finalizable);
        let packets = Claims::split(packets.map(Mutex::new).collect(), gang.awake());
        if packets.len() != 0 {
            gang.run(Phase::Relocate, |worker| {
                let mut moved = mover();
                for packet in packets.iter(worker) {
                    lock(packet).iter_mut().for_each(|hook| hook.relocate(&mut moved));
                }
            });
        }
        let mut moved = mover();
        for root in self.roots.iter() {
            if let Some((slot, word)) = root.slot {
                let word = moved(root.target).address() + (word.address() - root.target.address());
                // SAFETY: a source keeps its slots until the pause ends.
                unsafe { slot.store(word.into()) };
            }
        }
        let overdue = std::mem::take(&mut deaths.overdue);
        deaths.overdue.extend(overdue.into_objects().map(&mut moved));
        self.hooks.relocate(moved);
    }
}
