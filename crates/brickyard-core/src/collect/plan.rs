//! The plan phase: what becomes of each condemned region, and where each plug goes.

use super::chain::{self, Chain, Source};
use super::claims::Claims;
use super::fate::{self, Survivor};
use super::gang::Gang;
use super::order::Order;
use super::plug_budget::PlugBudget;
use crate::heap::{Charge, Heaps, Space, Stopped};
use crate::memory::RegionId;
use crate::object::Object;
use crate::report::{PauseRecord, Phase};
use crate::sync::{Mutex, lock};
use crate::tables::{Descriptor, Youth};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A chain leaves one region part-filled, so it is not made for less than this.
const CHAIN_BYTES: usize = 128 << 10;
/// Planning and sweeping this many regions pays for waking the gang.
const MANY_REGIONS: usize = 512;

#[derive(Default)]
pub struct Plan {
    /// The regions that are swept where they lie.
    pub staying: Vec<RegionId>,
    /// The regions that are compacted, with the generation that their plugs go to.
    pub chains: Vec<(Youth, Chain)>,
    pub survival: Survival,
    /// Counts the plug trees against the limit.
    _charge: Option<Charge>,
}

/// What survived a collection, in bytes.
#[derive(Clone, Copy, Default)]
pub struct Survival {
    /// By the generation that they were in.
    pub by_generation: [usize; 3],
    /// Those of gen0's that were in fact born in gen2's slabs.
    pub born_old: usize,
    /// In the moving space: in regions that were dense, and in the others.
    pub dense: usize,
    pub sparse: usize,
    /// In regions that were left as they are for want of memory for their plug trees.
    pub uncompacted: usize,
}

impl Survival {
    /// Counts the survivors of a region that still has its old generation, and that go to `next`.
    pub fn count(
        &mut self,
        space: &Space,
        order: &Order,
        region: RegionId,
        bytes: usize,
        next: Youth,
        record: &mut PauseRecord,
    ) {
        let before = space.youth.of(region.start()).generation();
        self.by_generation[before] += bytes;
        record.promoted_bytes += if next.generation() > before { bytes } else { 0 };
        if space.map.get(region.start()) == Descriptor::Moving {
            *if bytes >= order.dense { &mut self.dense } else { &mut self.sparse } += bytes;
        }
    }
}

/// What is marked in one region.
#[derive(Default)]
struct Counts {
    bytes: AtomicUsize,
    runs: AtomicUsize,
}

/// A collection whose marking is complete.
pub struct Marked<'a> {
    pub stopped: Stopped<'a>,
    pub heaps: &'a Heaps,
    pub order: &'a Order,
    pub condemned: &'a [RegionId],
    pub pins: Vec<Object>,
}

impl Marked<'_> {
    /// Frees the regions in which nothing survived, and gives the others their new generations.
    ///
    /// # Safety
    /// All that is live in the condemned regions is marked, the pins among it.
    pub unsafe fn plan(mut self, gang: &mut Gang, record: &mut PauseRecord) -> Plan {
        let Self { heaps, order, .. } = self;
        let space = &heaps.space;
        if self.condemned.len() >= MANY_REGIONS {
            gang.wake();
        }
        let mut plan = Plan::default();
        let mut gap_bytes = if order.fill_gaps { heaps.gaps(Youth::GEN2).bytes() } else { 0 };
        let mut moving = [(Youth::GEN1, Vec::new()), (Youth::GEN2, Vec::new())];
        let mut survivors = self.survey(gang, record);
        let mut plugs = PlugBudget::new(heaps, order, &mut survivors);
        for survivor in survivors {
            if survivor.live == 0 {
                if space.map.get(survivor.region.start()) == Descriptor::Slabs {
                    // A stray word may have had a free cell marked.
                    space.marks.clear(survivor.region.span());
                }
                // SAFETY: it is condemned, and nothing in it is marked.
                unsafe { heaps.free(space.extent(survivor.region)) };
                continue;
            }
            let fate =
                plugs.grant(&survivor, fate::decide(space, order, &survivor, &mut gap_bytes));
            let next = fate.moves_to.unwrap_or(fate.stays_in);
            plan.survival.count(space, order, survivor.region, survivor.live, next, record);
            if fate.moves_to.is_some() {
                record.compacted_regions += 1;
                moving[next.generation() - 1].1.push(Source {
                    survivor,
                    stays_in: fate.stays_in,
                    plugs: 0..0,
                });
            } else {
                heaps.generations.enrol(space, space.extent(survivor.region), fate.stays_in);
                plan.staying.push(survivor.region);
            }
        }
        record.swept_regions += plan.staying.len();
        (plan._charge, plan.survival.uncompacted) = (Some(plugs.charge(heaps)), plugs.refused);

        let chains = moving
            .into_iter()
            .flat_map(|(target, sources)| into_chains(target, sources, gang.awake()));
        let chains: Vec<_> = chains.map(Mutex::new).collect();
        let tasks = Claims::split(chains.iter().enumerate().collect(), gang.awake());
        if tasks.len() != 0 {
            gang.run(Phase::Plan, |worker| {
                for &(number, chain) in tasks.iter(worker) {
                    let (target, chain) = &mut *lock(chain);
                    // SAFETY: plugs move only once every chain has been planned.
                    unsafe { chain::plan(self.stopped, heaps, chain, number, *target) };
                }
            });
        }
        plan.chains = chains.into_iter().filter_map(|chain| chain.into_inner().ok()).collect();
        plan.chains.iter().for_each(|(target, chain)| chain.enrol(heaps, *target));
        plan
    }

    fn survey(&mut self, gang: &Gang, record: &mut PauseRecord) -> Vec<Survivor> {
        let space = &self.heaps.space;
        let live: Vec<_> = self.condemned.iter().map(|_| Counts::default()).collect();
        let tasks =
            Claims::split(self.condemned.chunks(8).zip(live.chunks(8)).collect(), gang.awake());
        gang.run(Phase::Plan, |worker| {
            for (&region, live) in
                tasks.iter(worker).flat_map(|(regions, live)| regions.iter().zip(*live))
            {
                let bytes = space.marked_bytes(region, &space.marks);
                live.bytes.store(bytes, Relaxed);
                if bytes != 0 && space.map.get(region.start()) == Descriptor::Moving {
                    live.runs.store(space.marks.count_runs(region.span()), Relaxed);
                }
            }
        });
        self.pins.sort_unstable();
        self.pins.dedup();
        let survivor = |(&region, live): (&RegionId, Counts)| {
            let first = self.pins.partition_point(|pin| pin.start() < region.start());
            let own = self.pins[first..].iter().take_while(|pin| pin.start().region() == region);
            // SAFETY: pinned objects are marked, and so are there.
            let pins: Vec<_> = own.map(|pin| unsafe { pin.span() }).collect();
            record.pinned_bytes += pins.iter().map(|pin| pin.len()).sum::<usize>();
            Survivor {
                region,
                youth: space.youth.of(region.start()),
                live: live.bytes.into_inner(),
                plugs: live.runs.into_inner() + 2 * pins.len(),
                pins,
            }
        };
        self.condemned.iter().zip(live).map(survivor).collect()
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
