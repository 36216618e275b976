//! One stop-the-world collection of some generation and all that is younger, step by step.

use super::batches::Batches;
use super::claims::Claims;
use super::findings::{Findings, Scratch};
use super::gang::Gang;
use super::mark::Mark;
use super::marker::{Marker, Scope};
use super::order::Order;
use super::plan::{Marked, Plan};
use super::relocate::Relocator;
use super::weak::{self, Deaths};
use crate::heap::{Heaps, Stopped, Walk};
use crate::memory::{RegionId, Span};
use crate::mutator::{RootSet, TakenHooks};
use crate::object::Slot;
use crate::report::{PauseRecord, Phase};
use crate::sync::{Mutex, lock};
use crate::tables::{Descriptor, Youth};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub struct Outcome {
    /// Bytes, by the generation that they were in.
    pub survived: [usize; 3],
    pub deaths: Deaths,
}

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

    /// Collects. `hooks` is left with those that go on, at their objects' new addresses.
    /// `after_marking` is called when all that is strongly reachable has been found.
    ///
    /// # Safety
    /// `roots` and `hooks` are all that there are for the condemned regions.
    pub unsafe fn run(
        self,
        roots: &RootSet,
        hooks: &mut TakenHooks,
        gang: &mut Gang,
        record: &mut PauseRecord,
        after_marking: impl FnOnce(&mut PauseRecord),
    ) -> Outcome {
        let Self { stopped, heaps, findings, order, .. } = self;
        let mark = Mark { stopped, heaps, scope: self.scope(), findings, alone: order.alone };
        record.time(Phase::Mark, |_| mark.run(roots, gang));
        after_marking(record);
        let mut deaths = record.time(Phase::Weak, |record| self.process_weak(hooks, record));
        let plan = record.time(Phase::Plan, |record| {
            let pins = findings.iter().flat_map(|found| std::mem::take(&mut lock(found).pins));
            let (pins, condemned) = (pins.collect(), &self.condemned[..]);
            // SAFETY: marking started from every root, and weak processing is over.
            unsafe { Marked { stopped, heaps, order: &order, condemned, pins }.plan(gang, record) }
        });
        record.time(Phase::Relocate, |_| {
            self.relocate(&plan, roots, gang);
            let mut relocator = self.relocator(&plan);
            deaths
                .finalizable
                .iter_mut()
                .for_each(|hook| hook.object = relocator.object(hook.object));
            hooks.relocate(|object| relocator.object(object));
        });
        let gains = Default::default();
        let boundaries = record.time(Phase::Compact, |_| self.compact(&plan, &gains, gang));
        record.time(Phase::Finish, |record| self.finish(&plan, &boundaries, &gains, gang, record));
        Outcome { survived: plan.survived, deaths }
    }

    fn walk(&self) -> Walk<'a> {
        Walk::new(&self.heaps.space, self.stopped)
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

    fn process_weak(&self, hooks: &mut TakenHooks, record: &mut PauseRecord) -> Deaths {
        let mut found = lock(&self.findings[0]);
        self.findings[1..].iter().for_each(|other| found.weak.append(&mut lock(other).weak));
        record.roots_scanned += found.weak.len() + hooks.len();
        let mut marker = Marker::new(self.walk(), self.scope(), None, &mut found);
        // SAFETY: `run` has just finished strong marking, and the gang is idle.
        unsafe { weak::process(self.stopped, &mut marker, hooks) }
    }

    fn relocator<'p>(&'p self, plan: &'p Plan) -> Relocator<'p> {
        Relocator::new(&self.heaps.space, &plan.chains, self.batches)
    }

    /// Updates the roots, and the slots that marking noted in objects that do not move.
    fn relocate(&self, plan: &Plan, roots: &RootSet, gang: &Gang) {
        let found: Vec<_> = self.findings.iter().map(lock).collect();
        let parts = found.iter().map(|found| found.slots.chunks(1024));
        let (tasks, mut relocator) = (Claims::<&[Slot]>::from_parts(parts), self.relocator(plan));
        for (slot, word) in roots.roots.iter().filter_map(|root| root.slot) {
            // SAFETY: a source keeps its slots until the pause ends.
            unsafe { slot.store(relocator.address(word.address()).into()) };
        }
        for &slot in found.iter().flat_map(|found| &found.ambiguous) {
            // SAFETY: conservative objects do not move, and this one is live.
            relocator.remember(slot, unsafe { slot.load() }.address());
        }
        if tasks.len() != 0 {
            gang.run(Phase::Relocate, |worker| {
                let (space, mut relocator) = (&self.heaps.space, self.relocator(plan));
                let slots = tasks.iter(worker).flat_map(|slots| slots.iter());
                let unmoved =
                    slots.filter(|slot| !space.region(slot.address().region()).is_compacting());
                // SAFETY: marking notes each slot once, and only in live objects.
                unmoved.for_each(|&slot| unsafe { relocator.update(slot, None) });
            });
        }
    }

    /// Moves the plugs, and sweeps the regions that stay. Returns what each chain has for the bricks.
    fn compact(&self, plan: &Plan, gains: &Gains, gang: &Gang) -> Vec<Mutex<Vec<Span>>> {
        let space = &self.heaps.space;
        let boundaries: Vec<_> = plan.chains.iter().map(|_| Mutex::default()).collect();
        let walks = self.order.oldest == Youth::GEN2 && !plan.chains.is_empty();
        let extent = |&region: &RegionId| if walks { space.extent(region) } else { region.span() };
        let chains = Claims::split(plan.chains.iter().zip(&boundaries).collect(), gang.awake());
        let staying = Claims::split(
            plan.staying.iter().map(extent).flat_map(Span::regions).collect(),
            gang.awake(),
        );
        gang.run(Phase::Compact, |worker| {
            let mut relocator = self.relocator(plan);
            for ((_, chain), boundaries) in chains.iter(worker) {
                // SAFETY: the plan is complete, and the claim gives this worker the chain.
                *lock(boundaries) =
                    unsafe { chain.compact(space, &mut relocator, self.order.marking) };
            }
            for &region in staying.iter(worker) {
                self.sweep(region, gains);
                if walks {
                    // SAFETY: it has been swept, and nothing was noted in a full collection.
                    unsafe { relocator.update_region(self.walk(), region) };
                }
            }
        });
        drop(chains);
        boundaries
    }

    fn sweep(&self, region: RegionId, gains: &Gains) {
        let space = &self.heaps.space;
        let youth = space.youth.of(region.start());
        if matches!(space.map.get(region.start()), Descriptor::Back { .. }) {
            return;
        }
        if self.order.marking && youth.is_gen2() {
            space.background_marks.copy_from(&space.marks, region.span());
        }
        // SAFETY: it is condemned and marked, and its claim gives this worker charge of it.
        let swept = unsafe { space.sweep_region(region, &space.marks) };
        gains[youth.generation()].fetch_add(swept.live, Relaxed);
        self.heaps.offer(region);
    }

    fn finish(
        &self,
        plan: &Plan,
        boundaries: &[Mutex<Vec<Span>>],
        gains: &Gains,
        gang: &Gang,
        record: &mut PauseRecord,
    ) {
        let moved = AtomicUsize::new(0);
        let chains = Claims::split(plan.chains.iter().zip(boundaries).collect(), gang.awake());
        if chains.len() != 0 {
            gang.run(Phase::Finish, |worker| {
                for ((target, chain), boundaries) in chains.iter(worker) {
                    // SAFETY: the compact phase is over.
                    let mut gained = unsafe { chain.finish(self.heaps, &lock(boundaries)) };
                    let live: usize = chain.sources.iter().map(|source| source.survivor.live).sum();
                    gained[target.generation()] += live - gained.iter().sum::<usize>();
                    for (total, bytes) in gains.iter().zip(gained) {
                        total.fetch_add(bytes, Relaxed);
                    }
                    let plugs = chain.plugs.iter().filter(|plug| plug.from != plug.to);
                    moved.fetch_add(plugs.map(|plug| plug.source().len()).sum(), Relaxed);
                }
            });
        }
        record.moved_bytes = moved.into_inner();
        for (generation, gain) in gains.iter().enumerate() {
            self.heaps.generations.grow(generation, gain.load(Relaxed));
        }
        for (worker, found) in self.findings.iter().enumerate().take(gang.size) {
            let mut found = lock(found);
            gang.credit(worker, found.bytes, found.stolen);
            record.marked_objects += found.objects;
            for &word in &found.cards {
                record.cards_scanned += word.bits.count_ones() as usize;
                record.cards_kept += self.heaps.space.cards.count_set(word);
            }
            found.reset();
        }
    }
}

/// Bytes that each generation gains.
type Gains = [AtomicUsize; 3];
