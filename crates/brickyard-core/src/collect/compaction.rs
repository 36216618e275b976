//! Carrying out a plan: relocating, compacting and finishing, each step shared among the workers.

use super::batches::Batches;
use super::claims::Claims;
use super::findings::Findings;
use super::gang::Gang;
use super::order::Order;
use super::plan::Plan;
use super::relocate::Relocator;
use super::sweep::sweep_in_place;
use crate::heap::{Heaps, Walk};
use crate::memory::{Address, RegionId, Span};
use crate::object::Slot;
use crate::report::Phase;
use crate::sync::{Mutex, lock};
use crate::tables::Youth;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Its steps are taken once each, in the order in which they are written.
pub struct Compaction<'a> {
    walk: Walk<'a>,
    heaps: &'a Heaps,
    batches: &'a Batches,
    order: &'a Order,
    plan: &'a Plan,
    /// For each chain, the moved objects that bear on the bricks.
    boundaries: Vec<Mutex<Vec<Span>>>,
}

impl<'a> Compaction<'a> {
    pub fn new(
        walk: Walk<'a>,
        heaps: &'a Heaps,
        batches: &'a Batches,
        order: &'a Order,
        plan: &'a Plan,
    ) -> Self {
        let boundaries = plan.chains.iter().map(|_| Mutex::default()).collect();
        Self { walk, heaps, batches, order, plan, boundaries }
    }

    pub fn relocator(&self) -> Relocator<'_> {
        Relocator::new(&self.heaps.space, &self.plan.chains, self.batches)
    }

    /// Updates the slots that marking noted in objects that do not move.
    pub fn relocate(&self, findings: &[Mutex<Findings>], gang: &Gang) {
        let found: Vec<_> = findings.iter().map(lock).collect();
        let mut relocator = self.relocator();
        let mut remember = |slot: Address| {
            // SAFETY: it is a word of a live conservative object, and those do not move.
            unsafe { relocator.remember(Slot::at(slot), Slot::at(slot).load().address()) }
        };
        for found in &found {
            found.ambiguous.iter().for_each(|slot| remember(slot.address()));
            found.more_ambiguous.regions().for_each(|region| region.for_each(&mut remember));
        }
        let listed =
            Claims::<&[Slot]>::from_parts(found.iter().map(|found| found.slots.chunks(1024)));
        let more = Claims::from_parts(found.iter().map(|found| found.more_slots.regions()));
        if listed.len() + more.len() == 0 {
            return;
        }
        gang.run(Phase::Relocate, |worker| {
            let (space, mut relocator) = (&self.heaps.space, self.relocator());
            let mut update = |slot: Address| {
                if !space.region(slot.region()).is_compacting() {
                    // SAFETY: marking notes each slot once, and only in live objects.
                    unsafe { relocator.update(Slot::at(slot), None) };
                }
            };
            listed
                .iter(worker)
                .flat_map(|slots| slots.iter())
                .for_each(|slot| update(slot.address()));
            more.iter(worker).for_each(|region| region.for_each(&mut update));
        });
    }

    /// Moves the plugs, and sweeps the regions that stay.
    pub fn compact(&self, gang: &Gang) {
        let (space, plan) = (&self.heaps.space, self.plan);
        let walks = self.order.oldest == Youth::GEN2 && !plan.chains.is_empty();
        let extent = |&region: &RegionId| if walks { space.extent(region) } else { region.span() };
        let chains =
            Claims::split(plan.chains.iter().zip(&self.boundaries).collect(), gang.awake());
        let staying = Claims::split(
            plan.staying.iter().map(extent).flat_map(Span::regions).collect(),
            gang.awake(),
        );
        gang.run(Phase::Compact, |worker| {
            let mut relocator = self.relocator();
            for ((_, chain), boundaries) in chains.iter(worker) {
                // SAFETY: the plan is complete, and the claim gives this worker the chain.
                *lock(boundaries) =
                    unsafe { chain.compact(space, &mut relocator, self.order.marking) };
            }
            for &region in staying.iter(worker) {
                // SAFETY: it is condemned and marked, and its claim gives this worker charge of it.
                unsafe { sweep_in_place(self.heaps, self.order, region) };
                if walks {
                    // SAFETY: it has been swept, and nothing was noted in a full collection.
                    unsafe { relocator.update_region(self.walk, region) };
                }
            }
        });
    }

    /// Rebuilds the compacted regions, and returns the bytes that moved.
    pub fn finish(self, gang: &Gang) -> usize {
        let (moved, generations) = (AtomicUsize::new(0), &self.heaps.generations);
        let chains =
            Claims::split(self.plan.chains.iter().zip(&self.boundaries).collect(), gang.awake());
        if chains.len() != 0 {
            gang.run(Phase::Finish, |worker| {
                for ((target, chain), boundaries) in chains.iter(worker) {
                    // SAFETY: the compact phase is over.
                    let mut gains = unsafe { chain.finish(self.heaps, &lock(boundaries)) };
                    let live: usize = chain.sources.iter().map(|source| source.survivor.live).sum();
                    gains[target.generation()] += live - gains.iter().sum::<usize>();
                    (0..3).for_each(|generation| generations.grow(generation, gains[generation]));
                    let plugs = chain.plugs.iter().filter(|plug| plug.from != plug.to);
                    moved.fetch_add(plugs.map(|plug| plug.source().len()).sum(), Relaxed);
                }
            });
        }
        moved.into_inner()
    }
}
