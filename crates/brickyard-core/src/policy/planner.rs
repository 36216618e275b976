//! Dividing the memory under the limit between the young generations and gen2, and giving each policy
//! what the others have measured.

use super::gap_use::GapUse;
use super::nursery::{NurserySizer, YoungPause};
use super::pacer::{CycleCost, Load, Pacer, Phase};
use super::partial::{Findings, Partial};
use super::reserve::Reserve;
use super::tenuring::{Costs, Tenuring, Young};
use super::whole::Whole;
use crate::config::Settings;
use crate::memory::REGION_SIZE;
use std::time::Duration;

/// The most of the memory beyond what is live that is kept from gen2 for the young generations.
const YOUNG_SHARE: f64 = 0.22;
/// The share of a gap that objects are expected to fill.
const GAP_YIELD: f64 = 0.8;
/// The gen0 that is allowed however much of the intended memory gaps take.
const LEAST_BESIDE_GAPS: usize = 8 << 20;

/// The heap at one moment, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sizes {
    /// What the limit, and the system, allow.
    pub capacity: usize,
    /// In whole regions.
    pub free: usize,
    pub gen0: usize,
    pub gen1: usize,
    /// With what is declared outside the heap.
    pub old: usize,
    /// Listed in gen2.
    pub gaps: usize,
    pub is_pretenuring: bool,
}

pub struct Planner {
    pub sizer: NurserySizer,
    pub tenuring: Tenuring,
    pub partial: Partial,
    pub whole: Whole,
    fixed_gen0: Option<usize>,
    pacer: Pacer,
    reserve: Reserve,
    capacity: usize,
    cpus: usize,
    cache_size: usize,
    /// The threads that allocated between the last two collections.
    threads: usize,
    /// Free cells in old blocks, in bytes, after the last full collection.
    spare_cells: usize,
    gap_use: GapUse,
    limit_is_chosen: bool,
    /// gen2 and its gaps when the last cycle ended.
    swept: usize,
    highest_reserve: usize,
}

impl Planner {
    pub fn new(settings: &Settings, capacity: usize) -> Self {
        // Batch work wants throughput, which a gen0 cut down to a pause goal would cost.
        let goal = if settings.background { settings.pause_goal } else { Duration::from_secs(1) };
        let is_chosen = settings.whole_only || settings.stress || settings.gen0_size.is_some();
        let is_whole = is_chosen.then_some(settings.whole_only);
        Self {
            sizer: NurserySizer::new(goal, settings.gen0_size),
            tenuring: Tenuring::new(),
            partial: Partial::default(),
            whole: Whole::new(is_whole, settings.limit_fixed),
            fixed_gen0: settings.gen0_size,
            pacer: Pacer::new(settings.limit_fixed.then_some(capacity)),
            reserve: Reserve::new(capacity),
            capacity,
            cpus: settings.cpus,
            cache_size: settings.cache_size,
            threads: 1,
            spare_cells: 0,
            gap_use: GapUse::default(),
            limit_is_chosen: settings.limit_fixed,
            swept: 0,
            highest_reserve: 0,
        }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    pub fn floor(&self) -> usize {
        self.reserve.floor(self.threads)
    }

    fn cores(&self) -> usize {
        self.threads.min(self.cpus)
    }

    fn headroom(&self) -> usize {
        self.capacity.saturating_sub(self.pacer.live() + self.floor())
    }

    /// The whole regions that gen2 should leave to the young generations.
    fn kept_for_young(&self) -> usize {
        let in_gen1 =
            if self.tenuring.is_ageing() { 2.0 * self.tenuring.survival()[0] } else { 0.0 };
        let wanted = self.sizer.gen0_budget() as f64 * (1.0 + in_gen1);
        let share = if self.tenuring.has_given_up_gen0() { YOUNG_SHARE / 2.0 } else { YOUNG_SHARE };
        // They are also what a cycle can fall back on if it is late.
        let least = (self.pacer.live() as f64 / 24.0).min(self.headroom() as f64 / 4.0);
        wanted.min(self.headroom() as f64 * share).max(least) as usize
    }

    /// The bytes of whole regions that defragmentation should win back.
    pub fn lacking(&self, now: Sizes) -> usize {
        let (whole, least) = (now.free + now.gen0 + now.gen1, self.floor() + self.kept_for_young());
        if whole < least {
            // Not again in the next cycle.
            return least + 2 * Reserve::worthwhile(self.capacity) + self.unusable_gaps(now) / 2
                - whole;
        }
        // Gaps that suit no object are worth having as regions once the limit sets the pace.
        let unusable = self.unusable_gaps(now);
        let sets_pace =
            self.pacer.growth(self.kept_for_young()) > self.headroom().saturating_sub(unusable);
        if sets_pace && unusable >= self.headroom() / 4 {
            return unusable / 2;
        }
        // With no limit, gaps must not make gen2 larger than it was meant to grow.
        self.swept.saturating_sub(self.intended()).min(now.gaps / 2)
    }

    /// The memory that all generations together are meant to take.
    fn intended(&self) -> usize {
        if self.limit_is_chosen { usize::MAX } else { self.pacer.live() + self.pacer.growth(0) }
    }

    /// Whether the next gen0 could reach the floor, and then threads would have to wait.
    pub fn is_tight(&self, now: Sizes) -> bool {
        self.floor() != 0 && now.free < 2 * self.floor()
    }

    fn unusable_gaps(&self, now: Sizes) -> usize {
        now.gaps - self.usable_gaps(now)
    }

    /// The gaps that will be filled before the objects that they do not suit have used up the regions.
    pub fn usable_gaps(&self, now: Sizes) -> usize {
        self.gap_use.usable(
            now.gaps,
            (now.free + now.gen0).saturating_sub(self.floor() + self.kept_for_young() / 2),
        )
    }

    /// Learns from how memory has gone since the last call. A sweep gives more than goes.
    pub fn learn_gap_use(&mut self, now: Sizes, is_sweeping: bool) {
        let old_regions = now.capacity.saturating_sub(now.free + now.gen0 + now.gen1);
        self.gap_use.observe((!is_sweeping).then_some((now.gaps, old_regions)));
        self.highest_reserve = self.highest_reserve.max(self.last_reserve(now));
    }

    /// Bytes expected to survive a collection of gen0, or of gen1 too.
    pub fn expected_survivors(&self, now: Sizes, with_gen1: bool) -> usize {
        let [gen0, gen1] = self.tenuring.survival();
        (now.gen0 as f64 * gen0 + if with_gen1 { now.gen1 as f64 * gen1 } else { 0.0 }) as usize
    }

    /// Whether gen1 should be collected now, as it would not fit in a pause after one more gen0.
    pub fn is_gen1_full(&self, now: Sizes, gen1_regions: usize) -> bool {
        let gen1 = now.gen1.max(gen1_regions * REGION_SIZE / 4);
        let room =
            self.sizer.gen1_budget(self.tenuring.survival()[1]).min(self.kept_for_young() / 2);
        gen1 != 0 && gen1 + self.expected_survivors(now, false) >= room
    }

    /// gen0 takes what is free, less what its survivors are expected to need.
    pub fn gen0_budget(&self, now: Sizes) -> usize {
        let floor = self.floor();
        if floor == 0 {
            // With no region left, a program can still live off free cells, if collections renew them.
            let lives_off_cells = self.spare_cells >= self.capacity / 16;
            return if lives_off_cells { self.spare_cells / 8 } else { self.capacity };
        }
        let [gen0, gen1] = self.tenuring.survival();
        let (free, gaps) =
            (now.free.saturating_sub(floor) as f64, self.usable_gaps(now) as f64 * GAP_YIELD);
        let whole = self.whole.room(now.old + now.gen1 + now.gen0);
        let beside_gaps = self.intended().saturating_sub(self.swept).max(LEAST_BESIDE_GAPS);
        let young = self.sizer.gen0_budget().min(beside_gaps).max(self.whole.least_gen0());
        let wanted = self.fixed_gen0.or(whole).unwrap_or(young);
        let fitting = if whole.is_some() {
            free + gaps + self.spare_cells as f64 * GAP_YIELD
        } else if now.is_pretenuring {
            // Only the pace is looked at after each, so they are short.
            ((free + gaps) / 8.0).min(free / 3.0)
        } else if self.tenuring.is_ageing() {
            (free - (now.gen1 as f64 * gen1 - gaps).max(0.0)).max(free / 2.0) / (1.1 + gen0)
        } else {
            ((free + gaps) / (1.1 + gen0)).min(free / 1.1)
        };
        // Regions are taken whole, so a gen0 that just fits would reach the floor.
        let in_regions = now.free.saturating_sub(floor + self.threads * REGION_SIZE);
        let fitting =
            if whole.is_some() { fitting as usize } else { in_regions.min(fitting as usize) };
        wanted.min(fitting.max(floor / 4))
    }

    fn last_reserve(&self, now: Sizes) -> usize {
        (now.free + now.gen0 + now.gen1).saturating_sub(self.floor())
    }

    fn load(&self, now: Sizes, gen0_budget: usize) -> Load {
        let free =
            now.free + now.gen0 + now.gen1 + (self.usable_gaps(now) as f64 * GAP_YIELD) as usize;
        Load {
            old: now.old,
            available: free.saturating_sub(self.floor() + self.kept_for_young().max(now.gen1)),
            stranded: now.gaps
                - self.gap_use.usable(now.gaps, self.intended().saturating_sub(now.old + now.gaps)),
            promotion_rate: if now.is_pretenuring { 1.0 } else { self.tenuring.promotion_rate() },
            gen0_budget,
            young: self.kept_for_young(),
            last_reserve: self.last_reserve(now),
            highest_reserve: self.highest_reserve,
        }
    }

    /// Whether a cycle should open with the next pause, or with no background, a full collection.
    pub fn is_old_due(&self, now: Sizes, gen0_budget: usize, in_background: bool) -> bool {
        let load = self.load(now, gen0_budget);
        if in_background { self.pacer.should_start(load) } else { self.pacer.is_full(load) }
    }

    /// The work that each allocated byte owes to the running cycle.
    pub fn assist_ratio(&self, now: Sizes, gen0_budget: usize, phase: Phase) -> usize {
        self.pacer.ratio(self.load(now, gen0_budget), phase).ceil() as usize
    }

    pub fn learn_from_young(&mut self, pause: &YoungPause) {
        // Beyond about the size of the cache, a larger gen0 saves little tracing and costs the
        // mutators misses. It must also leave most of a small limit to the old objects.
        let cached = (self.cache_size / 4 * 5).clamp(16 << 20, 40 << 20);
        let largest = cached.max(self.cores() * (8 << 20)).min(self.capacity / 3);
        let beside = if self.tenuring.is_ageing() { self.tenuring.survival()[1] } else { 0.0 };
        self.sizer.observe(pause, largest, beside);
    }

    /// Learns from a young collection that allocation brought about, with sizes by generation.
    /// Returns how many bytes to allocate straight in gen2 next.
    pub fn learn_survival(
        &mut self,
        now: Sizes,
        kind: Young,
        before: [usize; 3],
        survived: [usize; 3],
    ) -> usize {
        let copy = self.sizer.survivor_cost() * self.cores() as f64;
        let cycle =
            self.pacer.cycle_seconds(self.partial.is_next()).unwrap_or(now.old as f64 * copy / 2.0);
        let (headroom, young) = (self.headroom(), self.kept_for_young());
        let over = |room: usize| cycle / (room.max(REGION_SIZE) as f64 * GAP_YIELD);
        let costs = Costs {
            copy,
            old: over(self.pacer.growth(young).min(headroom.saturating_sub(young))),
            old_alone: over(self.pacer.growth(young / 2).min(headroom.saturating_sub(young / 2))),
            is_gen0_grown: self.sizer.is_grown() || before[0] < self.sizer.gen0_budget() / 3,
        };
        self.tenuring.observe(kind, before, survived, costs)
    }

    pub fn learn_from_cycle(&mut self, now: Sizes, found: Findings, cost: CycleCost) {
        self.highest_reserve = 0;
        self.swept = now.old + now.gaps;
        let relative_work = cost.marking as f64 / self.pacer.whole_work();
        if found.settled == 0 {
            self.pacer.observe(found.marked, now.old, Some(cost));
        } else {
            self.pacer.observe_partial(now.old, cost);
        }
        let room = self.pacer.growth(self.kept_for_young()).min(self.headroom());
        self.partial.observe(Findings { relative_work, ..found }, now.old, room);
    }

    pub fn learn_from_full(&mut self, now: Sizes, live: usize) {
        self.swept = now.old + now.gaps;
        self.pacer.observe(live, now.old, None);
        self.partial.forget();
    }

    pub fn learn_spare_cells(&mut self, bytes: usize) {
        self.spare_cells = bytes;
    }

    /// Learns from any collection, before which `allocating` threads had allocated.
    pub fn learn_room(&mut self, now: Sizes, allocating: usize, was_last_resort: bool) {
        self.threads = allocating.max(self.threads.saturating_sub(1)).max(1);
        self.capacity = now.capacity;
        self.pacer.untyped = self.whole.untyped_share();
        self.reserve.set_capacity(now.capacity);
        self.reserve.observe(now.free, self.threads, was_last_resort);
    }
}
