//! One stop-the-world collection of some generation and all that is younger, step by step.

use super::chain::{self, Chain, Source};
use super::claims::Claims;
use super::fate::{self, Survivor};
use super::mark::Mark;
use super::marker::{Findings, Marker, Scope};
use super::relocate::Relocator;
use super::weak::{self, Deaths};
use super::{Batches, Gang};
use crate::heap::Space;
use crate::memory::{RegionId, Span};
use crate::mutator::{RootSet, Watch};
use crate::object::Slot;
use crate::report::{PauseRecord, Phase};
use crate::sync::{Mutex, lock};
use crate::tables::{Descriptor, Youth};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A chain leaves one region part-filled, so it is not made for less than this.
const CHAIN_BYTES: usize = 128 << 10;
/// Planning and sweeping this many regions pays for waking the gang.
const MANY_REGIONS: usize = 512;

/// What a collection is to do.
#[derive(Clone, Copy)]
pub struct Order {
    /// This and all that is younger is condemned.
    pub oldest: Youth,
    /// gen0's survivors skip gen1.
    pub tenure: bool,
    /// Sparse regions that cannot be emptied go to gen0, if they are at least this young.
    pub demote_from: Option<Youth>,
    /// A region with this many live bytes is swept where it lies.
    pub dense: usize,
    /// Dense regions are compacted all the same, as far as gen2's gaps can take them.
    pub fill_gaps: bool,
    /// Background marking is running, so whatever reaches gen2 must count as marked.
    pub marking: bool,
    /// How much marking is done before the other workers are woken.
    pub alone: usize,
}

/// The workers' lists, kept between collections so that a pause need not fault their memory in.
pub struct Scratch(Vec<Mutex<Findings>>);

impl Scratch {
    pub fn new(workers: usize) -> Self {
        Self((0..workers).map(|_| Mutex::default()).collect())
    }
}

/// What survived, by the generation that it was in.
#[derive(Default)]
pub struct Outcome {
    pub survived: [usize; 3],
}

/// Its steps are unsafe for one reason: the world is stopped, every region is walkable, and they
/// are called once each, in the order in which they are written.
pub struct Collection<'a> {
    space: &'a Space,
    batches: &'a Batches,
    findings: &'a [Mutex<Findings>],
    order: Order,
    pub condemned: Vec<RegionId>,
    /// The regions that are swept where they lie.
    staying: Vec<RegionId>,
    chains: Vec<(Youth, Chain)>,
    boundaries: Vec<Mutex<Vec<Span>>>,
    /// Bytes that each generation gains.
    gains: [AtomicUsize; 3],
}

impl<'a> Collection<'a> {
    /// Condemns the young generations that `order` names, and `batch`.
    pub fn new(
        space: &'a Space,
        batches: &'a Batches,
        scratch: &'a Scratch,
        order: Order,
        batch: Vec<RegionId>,
    ) -> Self {
        let full = order.oldest == Youth::GEN2;
        space.reset_nurseries();
        space.withdraw_blocks(true, full);
        let batch_bytes = batch.iter().map(|&region| space.region(region).live()).sum();
        space.generation_bytes[2].fetch_sub(batch_bytes, Relaxed);
        space.generation_bytes[0].store(0, Relaxed);
        let mut condemned = batch;
        if order.oldest < Youth::GEN0 {
            space.gen1_gaps.clear();
            space.generation_bytes[1].store(0, Relaxed);
            condemned.append(&mut space.take_young(Youth::GEN1));
        }
        condemned.append(&mut space.take_young(Youth::GEN0));
        if full {
            space.gen2_gaps.clear();
            space.generation_bytes[2].store(0, Relaxed);
            condemned = space.regions().collect();
        }
        let (staying, chains, boundaries, gains) = Default::default();
        Self {
            space,
            batches,
            findings: &scratch.0,
            order,
            condemned,
            staying,
            chains,
            boundaries,
            gains,
        }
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

    pub unsafe fn mark(&self, roots: &RootSet, gang: &mut Gang) {
        let mark = Mark {
            space: self.space,
            scope: self.scope(),
            findings: self.findings,
            alone: self.order.alone,
        };
        // SAFETY: the caller's promise.
        unsafe { mark.run(roots, gang) };
    }

    pub unsafe fn process_weak(
        &self,
        watches: &mut Vec<Watch>,
        record: &mut PauseRecord,
    ) -> Deaths {
        let mut found = lock(&self.findings[0]);
        self.findings[1..].iter().for_each(|other| found.weak.append(&mut lock(other).weak));
        record.roots_scanned += found.weak.len() + watches.len();
        // SAFETY: the caller's promise.
        unsafe {
            weak::process(&mut Marker::new(self.space, self.scope(), None, &mut found), watches)
        }
    }

    /// Frees the regions in which nothing survived, and returns the others.
    unsafe fn survey(&self, gang: &Gang, record: &mut PauseRecord) -> Vec<Survivor> {
        let space = self.space;
        let live: Vec<_> = self.condemned.iter().map(|_| AtomicUsize::new(0)).collect();
        let tasks =
            Claims::split(self.condemned.chunks(8).zip(live.chunks(8)).collect(), gang.awake());
        gang.run(Phase::Plan, |worker| {
            for (&region, live) in
                tasks.iter(worker).flat_map(|(regions, live)| regions.iter().zip(*live))
            {
                live.store(space.marked_bytes(region, &space.marks), Relaxed);
            }
        });
        let mut pins: Vec<_> =
            self.findings.iter().flat_map(|found| std::mem::take(&mut lock(found).pins)).collect();
        pins.sort_unstable();
        pins.dedup();
        let mut survivors = Vec::new();
        for (&region, live) in self.condemned.iter().zip(live) {
            let live = live.into_inner();
            if live == 0 {
                // SAFETY: nothing in it is marked.
                unsafe { space.free_regions(space.extent(region)) };
                continue;
            }
            let own = pins[pins.partition_point(|pin| pin.start() < region.start())..].iter();
            // SAFETY: pinned objects are marked.
            let pins: Vec<_> = own
                .take_while(|pin| pin.start().region() == region)
                .map(|pin| unsafe { pin.span() })
                .collect();
            record.pinned_bytes += pins.iter().map(|pin| pin.len()).sum::<usize>();
            survivors.push(Survivor { region, youth: space.youth.of(region.start()), live, pins });
        }
        survivors
    }

    pub unsafe fn plan(&mut self, gang: &mut Gang, record: &mut PauseRecord) -> Outcome {
        let space = self.space;
        if self.condemned.len() >= MANY_REGIONS {
            gang.wake();
        }
        let mut outcome = Outcome::default();
        let mut gap_bytes = if self.order.fill_gaps { space.gen2_gaps.bytes() } else { 0 };
        let mut moving = [(Youth::GEN1, Vec::new()), (Youth::GEN2, Vec::new())];
        // SAFETY: the caller's promise.
        for survivor in unsafe { self.survey(gang, record) } {
            let fate = fate::decide(space, &self.order, &survivor, &mut gap_bytes);
            let (before, after) =
                (survivor.youth.generation(), fate.moves_to.unwrap_or(fate.stays_in).generation());
            outcome.survived[before] += survivor.live;
            record.promoted_bytes += if after > before { survivor.live } else { 0 };
            if fate.moves_to.is_some() {
                record.compacted_regions += 1;
                moving[after - 1].1.push(Source { survivor, stays_in: fate.stays_in, plugs: 0..0 });
            } else {
                space.enrol(space.extent(survivor.region), fate.stays_in);
                self.staying.push(survivor.region);
            }
        }
        record.swept_regions = self.staying.len();

        let chains = moving
            .into_iter()
            .flat_map(|(target, sources)| into_chains(target, sources, gang.awake()));
        let chains: Vec<_> = chains.map(Mutex::new).collect();
        let tasks = Claims::split(chains.iter().enumerate().collect(), gang.awake());
        if tasks.len() != 0 {
            gang.run(Phase::Plan, |worker| {
                for &(number, chain) in tasks.iter(worker) {
                    let (target, chain) = &mut *lock(chain);
                    // SAFETY: the caller's promise.
                    unsafe { chain::plan(space, chain, number, *target) };
                }
            });
        }
        self.chains = chains.into_iter().filter_map(|chain| chain.into_inner().ok()).collect();
        self.boundaries = self.chains.iter().map(|_| Mutex::default()).collect();
        self.chains.iter().for_each(|(target, chain)| chain.enrol(space, *target));
        outcome
    }

    pub fn relocator(&self) -> Relocator<'_> {
        Relocator::new(self.space, &self.chains, self.batches)
    }

    /// Updates the roots, and the slots that marking noted in objects that do not move.
    pub unsafe fn relocate(&self, roots: &RootSet, gang: &Gang) {
        let found: Vec<_> = self.findings.iter().map(lock).collect();
        let parts = found.iter().map(|found| found.slots.chunks(1024));
        let (tasks, mut relocator) = (Claims::<&[Slot]>::from_parts(parts), self.relocator());
        // SAFETY: the caller's promise; the sources keep their slots, and each noted slot is noted once.
        unsafe {
            for (slot, word) in roots.roots.iter().filter_map(|root| root.slot) {
                slot.store(relocator.address(word.address()).into());
            }
            for &slot in found.iter().flat_map(|found| &found.ambiguous) {
                relocator.remember(slot, slot.load().address());
            }
            if tasks.len() != 0 {
                gang.run(Phase::Relocate, |worker| {
                    let mut relocator = self.relocator();
                    let slots = tasks.iter(worker).flat_map(|slots| slots.iter());
                    let unmoved = slots
                        .filter(|slot| !self.space.region(slot.address().region()).is_compacting());
                    unmoved.for_each(|&slot| relocator.update(slot, None));
                });
            }
        }
    }

    /// Moves the plugs, and sweeps the regions that stay.
    pub unsafe fn compact(&self, gang: &Gang) {
        let space = self.space;
        let walks = self.order.oldest == Youth::GEN2 && !self.chains.is_empty();
        let extent = |&region: &RegionId| if walks { space.extent(region) } else { region.span() };
        let chains =
            Claims::split(self.chains.iter().zip(&self.boundaries).collect(), gang.awake());
        let staying = Claims::split(
            self.staying.iter().map(extent).flat_map(Span::regions).collect(),
            gang.awake(),
        );
        gang.run(Phase::Compact, |worker| {
            let mut relocator = self.relocator();
            // SAFETY: the caller's promise; each task gives one worker charge of its regions.
            unsafe {
                for ((_, chain), boundaries) in chains.iter(worker) {
                    *lock(boundaries) = chain.compact(space, &mut relocator, self.order.marking);
                }
                for &region in staying.iter(worker) {
                    self.sweep(region);
                    if walks {
                        space.objects_over(region.span(), |object| match object.span() {
                            span if span.start.region() == (span.end - 1).region() => {
                                object.for_each_slot(|slot| relocator.update(slot, None));
                            }
                            _ => object.for_each_slot_in(region.span(), |slot| {
                                relocator.update(slot, None)
                            }),
                        });
                    }
                }
            }
        });
    }

    unsafe fn sweep(&self, region: RegionId) {
        let (space, youth) = (self.space, self.space.youth.of(region.start()));
        if matches!(space.map.get(region.start()), Descriptor::Back { .. }) {
            return;
        }
        if self.order.marking && youth.is_gen2() {
            space.background_marks.copy_from(&space.marks, region.span());
        }
        // SAFETY: the caller's promise.
        let swept = unsafe { space.sweep_region(region, &space.marks) };
        self.gains[youth.generation()].fetch_add(swept.live, Relaxed);
        space.offer(region);
    }

    pub unsafe fn finish(self, gang: &Gang, record: &mut PauseRecord) {
        let moved = AtomicUsize::new(0);
        let chains =
            Claims::split(self.chains.iter().zip(&self.boundaries).collect(), gang.awake());
        if chains.len() != 0 {
            gang.run(Phase::Finish, |worker| {
                for ((target, chain), boundaries) in chains.iter(worker) {
                    // SAFETY: the caller's promise.
                    let mut gains = unsafe { chain.finish(self.space, &lock(boundaries)) };
                    let live: usize = chain.sources.iter().map(|source| source.survivor.live).sum();
                    gains[target.generation()] += live - gains.iter().sum::<usize>();
                    self.gains
                        .iter()
                        .zip(gains)
                        .for_each(|(total, gain)| _ = total.fetch_add(gain, Relaxed));
                    let plugs = chain.plugs.iter().filter(|plug| plug.from != plug.to);
                    moved.fetch_add(plugs.map(|plug| plug.source().len()).sum(), Relaxed);
                }
            });
        }
        record.moved_bytes = moved.into_inner();
        for (bytes, gain) in self.space.generation_bytes.iter().zip(&self.gains) {
            bytes.fetch_add(gain.load(Relaxed), Relaxed);
        }
        for (worker, found) in self.findings.iter().enumerate().take(gang.size) {
            let mut found = lock(found);
            gang.credit(worker, found.bytes, found.stolen);
            record.marked_objects += found.objects;
            for &word in &found.cards {
                record.cards_scanned += word.bits.count_ones() as usize;
                record.cards_kept += self.space.cards.count_set(word);
            }
            found.reset();
        }
    }
}

/// Divides regions between up to `workers` chains with about as many live bytes each.
fn into_chains(
    target: Youth,
    sources: Vec<Source>,
    workers: usize,
) -> impl Iterator<Item = (Youth, Chain)> {
    let total: usize = sources.iter().map(|source| source.survivor.live).sum();
    let count = total.div_ceil(CHAIN_BYTES).min(workers);
    let mut chains: Vec<_> = (0..count).map(|_| Chain::default()).collect();
    let mut before = 0;
    for source in sources {
        let chain = &mut chains[(before + source.survivor.live / 2) * count / total];
        before += source.survivor.live;
        chain.sources.push(source);
    }
    chains.into_iter().filter(|chain| !chain.sources.is_empty()).map(move |mut chain| {
        chain.sources.sort_by_key(|source| !source.survivor.pins.is_empty());
        (target, chain)
    })
}
