//! Feeding the policies with what has happened, and publishing their answers to the mutators.

use super::shared::Shared;
use crate::collect::background::Stage;
use crate::config::Settings;
use crate::heap::Space;
use crate::memory::REGION_SIZE;
use crate::policy::{Load, NurserySizer, Pacer, Reserve, Tenuring};
use crate::report::CycleRecord;
use crate::sync::lock;
use crate::tables::Youth;
use crossbeam::utils::CachePadded;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

/// One more heap takes part for each this much of gen2, to help collect it.
const OLD_BYTES_PER_HEAP: usize = 16 << 20;
const LEAST_EXTERNAL_BUDGET: usize = 32 << 20;
/// Sweeping frees memory, so it is hurried.
const SWEEP_RATIO: usize = 8;
/// gen2 is collected at least this often while the program allocates, in case much of it has died.
const LONGEST_BETWEEN_CYCLES: Duration = Duration::from_secs(120);

pub struct Policy {
    pub sizer: NurserySizer,
    pub tenuring: Tenuring,
    pub pacer: Pacer,
    pub reserve: Reserve,
    /// The threads that allocated between the last two collections.
    pub threads: usize,
    /// The value of `Triggers::allocated` up to which objects are to be born in gen2.
    pub pretenure_until: u64,
    /// Free cells in old blocks, in bytes, after the last full collection.
    pub spare_cells: usize,
    pub last_young: Instant,
    pub last_old: Instant,
}

impl Policy {
    pub fn new(settings: &Settings, space: &Space) -> Self {
        // Batch work wants throughput, which a gen0 cut down to a pause goal would cost.
        let goal = if settings.background { settings.pause_goal } else { Duration::from_secs(1) };
        Self {
            sizer: NurserySizer::new(goal, settings.gen0_size),
            tenuring: Tenuring::new(),
            pacer: Pacer::default(),
            reserve: Reserve::new(space.supply.capacity()),
            threads: 1,
            pretenure_until: 0,
            spare_cells: 0,
            last_young: Instant::now(),
            last_old: Instant::now(),
        }
    }
}

/// What mutators read on their slow paths. These only steer, so no access needs ordering.
#[derive(Default)]
pub struct Triggers {
    /// Bytes handed to mutators since the start.
    pub allocated: CachePadded<AtomicU64>,
    /// Background work that allocation has run ahead of.
    pub debt: CachePadded<AtomicIsize>,
    /// The value of `allocated` at which gen0 is collected.
    pub collect_at: AtomicU64,
    pub gen0_budget: AtomicUsize,
    pub external_left: AtomicIsize,
    /// With less free than this, threads make room before they go on.
    pub floor: AtomicUsize,
    pub assist_ratio: AtomicUsize,
    pub active_heaps: AtomicUsize,
    pub live: AtomicUsize,
    /// The next collection should be of gen2.
    pub old_due: AtomicBool,
    /// A thread is about to run the pause that is due.
    pub claimed: AtomicBool,
    pub last_resorts: AtomicU64,
    /// Grows whenever a pause or a step of a cycle leaves ample room.
    pub recoveries: AtomicU64,
    pub stress_rounds: AtomicU64,
}

impl Shared {
    pub(super) fn is_gen0_spent(&self) -> bool {
        self.triggers.allocated.load(Relaxed) >= self.triggers.collect_at.load(Relaxed)
    }

    pub(super) fn is_short(&self) -> bool {
        self.space.supply.free_bytes() < self.triggers.floor.load(Relaxed)
    }

    /// Whether the heap is so full that collections have stopped until an allocation fails.
    pub(super) fn is_exhausted(&self) -> bool {
        self.triggers.floor.load(Relaxed) == 0
    }

    fn old_bytes(&self) -> usize {
        self.space.generation_bytes[2].load(Relaxed) + self.finalization.live_external_bytes()
    }

    /// Beyond about the size of the cache, a larger gen0 saves little marking and costs the mutators
    /// misses. It must also leave most of a small limit to the old objects.
    pub(super) fn largest_gen0(&self, policy: &Policy) -> usize {
        let cores = policy.threads.min(self.settings.cpus);
        let cached = (self.settings.cache_size / 4 * 5).clamp(16 << 20, 40 << 20);
        cached.max(cores * (8 << 20)).min(self.space.supply.capacity() / 3)
    }

    pub(super) fn is_gen1_full(&self, policy: &Policy) -> bool {
        let part_filled = self.triggers.active_heaps.load(Relaxed);
        let sparse =
            self.space.young_regions(Youth::GEN1).saturating_sub(part_filled) * REGION_SIZE / 4;
        self.space.generation_bytes[1].load(Relaxed).max(sparse) >= policy.sizer.gen1_budget()
    }

    /// Whether gen2 has so many gaps that promotions should be copied into them.
    pub(super) fn should_fill_gaps(&self) -> bool {
        let gaps = self.space.gen2_gaps.bytes();
        // The pacer counts on the gaps, so they must be used before the regions run out.
        gaps != 0 && self.space.supply.is_scarce()
            || gaps >= (self.space.generation_bytes[2].load(Relaxed) / 8).max(1 << 20)
    }

    fn load(&self, policy: &Policy) -> Load {
        let gen0_budget = self.triggers.gen0_budget.load(Relaxed);
        // The budget shrinks with the free memory, so by itself it would never leave gen2 short.
        let for_gen0 = gen0_budget.max(self.space.supply.capacity() / 16);
        let kept = policy.reserve.floor(policy.threads) + for_gen0;
        let free = self.space.supply.free_bytes() + self.space.allocated();
        Load {
            old: self.old_bytes(),
            available: (free + self.space.gen2_gaps.bytes() * 2 / 3).saturating_sub(kept),
            promotion_rate: policy.tenuring.promotion_rate(),
            gen0_budget,
        }
    }

    pub(super) fn wants_pretenuring(&self, policy: &Policy) -> bool {
        self.triggers.allocated.load(Relaxed) < policy.pretenure_until
    }

    /// While objects are born in gen2 there is nothing for a pause to collect, so a spent budget is
    /// only renewed, with a look at the pace.
    pub(super) fn renew_budget(&self) {
        if !self.space.is_pretenuring() {
            return;
        }
        let policy = &mut lock(&self.state).policy;
        let renews = self.space.is_pretenuring()
            && self.wants_pretenuring(policy)
            && !self.triggers.old_due.load(Relaxed);
        if renews {
            self.set_gen0_budget(policy);
            self.pace(policy, self.background.stage());
        }
    }

    /// Starts new budgets, at the end of a collection.
    pub(super) fn set_budgets(&self, policy: &mut Policy) {
        let (triggers, settings) = (&self.triggers, &self.settings);
        self.set_gen0_budget(policy);
        self.space.is_scattered.store(policy.sizer.survivors_are_scattered(), Relaxed);
        triggers.floor.store(policy.reserve.floor(policy.threads), Relaxed);
        let external = (self.finalization.live_external_bytes() / 4).max(LEAST_EXTERNAL_BUDGET);
        triggers.external_left.store(external as isize, Relaxed);
        let busy = policy
            .threads
            .max(self.space.generation_bytes[2].load(Relaxed) / OLD_BYTES_PER_HEAP + 1);
        triggers.active_heaps.store(
            if settings.heaps_fixed { settings.heaps } else { busy.min(settings.heaps) },
            Relaxed,
        );
        self.pace(policy, self.background.stage());
    }

    fn set_gen0_budget(&self, policy: &Policy) {
        let (triggers, free) = (&self.triggers, self.space.supply.free_bytes());
        let budget = policy.reserve.gen0_budget(policy.sizer.gen0_budget(), free, policy.threads);
        // With no region left, a program can still live off free cells, if collections renew them.
        let lives_off_cells = policy.reserve.floor(policy.threads) == 0
            && policy.spare_cells >= self.space.supply.capacity() / 16;
        let budget = if lives_off_cells { policy.spare_cells / 8 } else { budget };
        triggers.gen0_budget.store(budget, Relaxed);
        triggers.collect_at.store(triggers.allocated.load(Relaxed) + budget as u64, Relaxed);
    }

    pub(super) fn pace(&self, policy: &Policy, stage: Stage) {
        let (load, pacer) = (self.load(policy), &policy.pacer);
        let is_stale =
            load.old >= OLD_BYTES_PER_HEAP && policy.last_old.elapsed() >= LONGEST_BETWEEN_CYCLES;
        let is_due = match self.settings.background {
            true => pacer.should_start(load) || is_stale,
            false => pacer.has_grown(load) && pacer.room(load) == 0,
        };
        self.triggers.old_due.store(stage == Stage::Idle && is_due, Relaxed);
        let ratio = pacer.ratio(load, self.background.mark_work.load(Relaxed)).ceil() as usize;
        self.triggers
            .assist_ratio
            .store(if stage == Stage::Marking { ratio } else { SWEEP_RATIO }, Relaxed);
    }

    /// Learns what is live, from a cycle's marking or from a full collection.
    pub(super) fn learn_live(&self, policy: &mut Policy, live: usize, work: Option<usize>) {
        policy.pacer.observe(
            live + self.finalization.live_external_bytes(),
            self.old_bytes(),
            work,
        );
        policy.last_old = Instant::now();
        self.triggers.live.store(live, Relaxed);
    }

    pub(super) fn learn_from_cycle(&self, policy: &mut Policy, cycle: &CycleRecord) {
        self.learn_live(policy, cycle.marked_bytes, Some(self.background.mark_work.load(Relaxed)));
        self.pace(policy, Stage::Idle);
    }
}
