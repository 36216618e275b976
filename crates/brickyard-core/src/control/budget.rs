//! Deciding when and how to collect: the planner is fed with what has happened, and its answers are
//! published as triggers for the mutators.

use super::situation::Situation;
use super::triggers::{Allowances, Triggers};
use crate::collect::Survival;
use crate::collect::background::{Stage, Tally};
use crate::config::{Mover, Settings};
use crate::heap::settled::Settle;
use crate::heap::{Heaps, Walk, census};
use crate::memory::{REGION_SIZE, WORD};
use crate::policy::{
    Allocated, Census, CycleCost, Findings, Phase, Planner, Sizes, Young, YoungPause,
};
use crate::sync::{Mutex, lock};
use crate::tables::Youth;
use std::ops::Deref;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// One more heap takes part for each this much of gen2, to help collect it.
const OLD_BYTES_PER_HEAP: usize = 16 << 20;
/// The same while all of it is marked in each pause.
const WHOLE_BYTES_PER_HEAP: usize = 512 << 10;
/// What may be allocated before a pause that is to make room, when there is hardly any.
const WHILE_TIGHT: usize = 128 << 10;
const LEAST_EXTERNAL_BUDGET: usize = 32 << 20;
/// gen2 is collected at least this often while the program allocates, in case much of it has died.
const LONGEST_BETWEEN_CYCLES: Duration = Duration::from_secs(120);
/// Fresh memory is slow to touch, so when far more survives than expected, the rest stays in place.
const UNEXPECTED_COPYING: usize = 4 << 20;

struct Memory {
    planner: Planner,
    /// The value of `allocated` up to which objects are to be born in gen2.
    pretenure_until: u64,
    /// The cards that collections of gen0 alone have kept, for the next of gen1 to scan.
    gen1_cards: usize,
    /// Recent survivors in dense regions, less those in sparse ones.
    density: isize,
    /// Recent survivors in the moving space: quick to rise and slow to fall.
    movable: usize,
    /// `Triggers::time_paid` when the last cycle ended.
    time_paid: Duration,
    /// Bytes that the running or last cycle left alone.
    settled: usize,
    /// The last cycle left sparse regions but hardly a free one. Only the next can empty them.
    wants_batches: bool,
    /// The running or last cycle was opened for that, and so calls for no other.
    was_for_batches: bool,
    last_young: Instant,
    /// When all of gen2 was last collected.
    last_old: Instant,
}

pub struct Budget {
    triggers: Triggers,
    memory: Mutex<Memory>,
    live: AtomicUsize,
    pauses: AtomicU64,
}

impl Deref for Budget {
    type Target = Triggers;
    #[inline(always)]
    fn deref(&self) -> &Triggers {
        &self.triggers
    }
}

impl Budget {
    pub fn new(settings: &Settings, heaps: &Heaps) -> Self {
        let memory = Memory {
            planner: Planner::new(settings, heaps.supply.capacity()),
            pretenure_until: 0,
            gen1_cards: 0,
            density: 0,
            movable: 0,
            time_paid: Duration::ZERO,
            settled: 0,
            wants_batches: false,
            was_for_batches: false,
            last_young: Instant::now(),
            last_old: Instant::now(),
        };
        let (triggers, live, pauses) = Default::default();
        Self { triggers, memory: Mutex::new(memory), live, pauses }
    }

    /// Bytes that the last collection of gen2 found live.
    pub fn live(&self) -> usize {
        self.live.load(Relaxed)
    }

    /// How many collecting pauses there have been.
    pub fn pauses(&self) -> u64 {
        self.pauses.load(Relaxed)
    }

    pub fn choose_young(&self, now: Situation, must_take_gen1: bool) -> Young {
        let Memory { planner, gen1_cards, .. } = &*lock(&self.memory);
        let sizes = now.sizes();
        let needs_gaps = sizes.free < planner.floor() + 2 * planner.expected_survivors(sizes, true)
            && sizes.gaps > sizes.free;
        if self.are_cards_spent() || needs_gaps {
            // Ageing would scan all those cards again, or take regions that gen0 needs.
            return Young::Tenure;
        }
        let regions =
            now.heaps.generations.young_regions(Youth::GEN1).saturating_sub(self.active_heaps());
        let has_many_cards = *gen1_cards >= planner.sizer.card_budget(self.active_heaps()) / 2;
        planner
            .tenuring
            .choose(must_take_gen1 || has_many_cards || planner.is_gen1_full(sizes, regions))
    }

    /// Evacuates, unless survivors have been dense enough to stay where they are, or would not fit.
    /// `batch` is the bytes of gen2 that come along.
    pub fn choose_mover(
        &self,
        now: Situation,
        oldest: Youth,
        fills_gaps: bool,
        batch: usize,
    ) -> Mover {
        let (memory, sizes) = (lock(&self.memory), now.sizes());
        let expected = memory.planner.expected_survivors(sizes, oldest != Youth::GEN0) + batch;
        let room = sizes.free + if fills_gaps { memory.planner.usable_gaps(sizes) / 2 } else { 0 };
        let fits = room >= expected && sizes.free >= 2 * self.active_heaps() * REGION_SIZE;
        let allowance = match self.pauses() % 5 {
            // Every way is taken often, running out of room among them.
            0 if now.settings.stress => return Mover::Plugs,
            1 | 2 if now.settings.stress => (self.pauses() % 3) as usize * REGION_SIZE,
            _ => 2 * expected + UNEXPECTED_COPYING,
        };
        let evacuates = fits && (memory.density <= 0 || fills_gaps);
        now.settings.mover.unwrap_or(if evacuates {
            Mover::Evacuation { allowance }
        } else {
            Mover::Plugs
        })
    }

    /// Whether the next collection should leave the young generations empty.
    pub fn expects_to_pretenure(&self) -> bool {
        lock(&self.memory).planner.tenuring.expects_to_pretenure()
    }

    pub fn wants_pretenuring(&self) -> bool {
        let memory = lock(&self.memory);
        memory.planner.whole.is_on() || self.allocated() < memory.pretenure_until
    }

    pub fn stop_pretenuring(&self) {
        lock(&self.memory).pretenure_until = 0;
    }

    /// The live bytes of one batch, and the most cards that may refer to it.
    pub fn batch_limits(&self) -> (usize, usize) {
        lock(&self.memory).planner.sizer.batch_limits()
    }

    /// Bytes of whole regions that defragmentation should win back, and of gaps that it can count on.
    pub fn lacking(&self, now: Situation) -> (usize, usize) {
        let planner = &lock(&self.memory).planner;
        (planner.lacking(now.sizes()), planner.usable_gaps(now.sizes()))
    }

    /// Learns from a young collection that began at `began`, and kept so many cards for gen1.
    pub fn learn_from_young(
        &self,
        began: Instant,
        mut pause: YoungPause,
        survival: Survival,
        kept: Option<usize>,
    ) {
        let memory = &mut *lock(&self.memory);
        pause.since_last = began - memory.last_young;
        memory.planner.learn_from_young(&pause);
        // While objects are born in gen2, a pause finds gen0 empty and shows nothing.
        if pause.allocated != 0 {
            memory.density =
                memory.density / 4 + survival.dense as isize - survival.sparse as isize;
        }
        memory.movable = (memory.movable * 3 / 4).max(survival.dense + survival.sparse);
        memory.gen1_cards = kept.map_or(0, |kept| memory.gen1_cards + kept);
    }

    /// Learns from a young collection that allocation brought about, with sizes by generation.
    pub fn learn_survival(
        &self,
        now: Situation,
        kind: Young,
        before: [usize; 3],
        survived: [usize; 3],
    ) {
        let memory = &mut *lock(&self.memory);
        memory.planner.tenuring.learn_cleared_weak(self.take_cleared_weak());
        let pretenured = memory.planner.learn_survival(now.sizes(), kind, before, survived);
        memory.pretenure_until = self.allocated() + pretenured as u64;
    }

    pub fn learn_from_full(&self, now: Situation, live: usize) {
        let memory = &mut *lock(&self.memory);
        memory.planner.learn_from_full(now.sizes(), live + now.external);
        self.note_live(memory, live, true);
        memory.planner.learn_spare_cells(now.heaps.offered_cell_bytes());
    }

    /// Learns what the heap is made of, after a collection that looked at so many `roots`.
    pub fn learn_census(&self, now: Situation, walk: Walk, roots: usize, was_whole: bool) {
        let allocated = Allocated { all: self.allocated(), untyped: self.untyped() };
        let Sizes { gen0, gen1, old, .. } = now.sizes();
        let bytes = (gen0 + gen1 + old, census::unbarriered_bytes(walk));
        let census = || {
            let census = census::take(walk);
            let (scanned, leaves) = (census.scanned + roots * WORD, census.leaves + now.external);
            Census { scanned, leaves, ..census }
        };
        lock(&self.memory).planner.whole.observe(allocated, bytes, was_whole, census);
    }

    pub fn set_whole_growth(
        &self,
        now: Situation,
        share: f64,
        least_growth: usize,
        least_heap: usize,
    ) {
        let planner = &mut lock(&self.memory).planner;
        planner.whole.set_growth(share, least_growth, least_heap);
        if planner.whole.is_on() {
            self.set_gen0_budget(planner.gen0_budget(now.sizes()));
        }
    }

    /// What is settled if allocation brings about the cycle after number `last`.
    pub fn settle_due(&self, settings: &Settings, last: u64) -> Settle {
        let memory = lock(&self.memory);
        if memory.last_old.elapsed() >= LONGEST_BETWEEN_CYCLES {
            Settle::Nothing
        } else if (settings.stress || settings.verify) && !last.is_multiple_of(3) {
            Settle::Eagerly
        } else if memory.planner.partial.is_next() {
            Settle::Stable
        } else {
            Settle::Nothing
        }
    }

    pub fn was_partial(&self) -> bool {
        lock(&self.memory).settled != 0
    }

    /// A cycle opens that leaves `settled` bytes alone.
    pub fn begin_cycle(&self, settled: usize) {
        let memory = &mut *lock(&self.memory);
        (memory.settled, memory.was_for_batches) =
            (settled, std::mem::take(&mut memory.wants_batches));
    }

    pub fn learn_from_cycle(&self, now: Situation, marked: usize, sweep: Tally) {
        let (memory, [marking, sweeping]) = (&mut *lock(&self.memory), now.work);
        let time = self.time_paid() - std::mem::replace(&mut memory.time_paid, self.time_paid());
        let (Tally { freed, stable, disturbed, .. }, settled) = (sweep, memory.settled);
        let found = Findings {
            marked: marked + now.external,
            settled,
            freed,
            stable,
            disturbed,
            relative_work: 0.0,
        };
        memory.planner.learn_from_cycle(now.sizes(), found, CycleCost { marking, sweeping, time });
        self.note_live(memory, marked + settled, settled == 0);
        memory.wants_batches = sweep.sparse > 1 && !memory.was_for_batches;
        self.pace(memory, Situation { stage: Stage::Idle, ..now });
        if memory.planner.is_tight(now.sizes()) {
            self.hasten(WHILE_TIGHT);
        }
    }

    fn note_live(&self, memory: &mut Memory, live: usize, is_whole: bool) {
        if is_whole {
            memory.last_old = Instant::now();
        }
        self.live.store(live, Relaxed);
    }

    /// Ends a pause that collected nothing young.
    pub fn go_on(&self, now: Situation) {
        self.pauses.fetch_add(1, Relaxed);
        self.pace(&mut lock(&self.memory), now);
    }

    /// Ends a collection, before which `allocating` threads had allocated.
    pub fn end_collection(&self, now: Situation, allocating: usize, was_last_resort: bool) {
        self.pauses.fetch_add(1, Relaxed);
        let mut memory = lock(&self.memory);
        memory.planner.learn_room(now.sizes(), allocating, was_last_resort);
        memory.last_young = Instant::now();
        drop(memory);
        self.restart(now);
    }

    /// Starts new budgets.
    pub fn restart(&self, now: Situation) {
        let (memory, sizes, settings) = (&mut *lock(&self.memory), now.sizes(), now.settings);
        let (planner, gen0) = (&memory.planner, memory.planner.gen0_budget(sizes));
        let per_heap =
            if planner.whole.is_on() { WHOLE_BYTES_PER_HEAP } else { OLD_BYTES_PER_HEAP };
        let busy = planner.threads().max(now.heaps.generations.size(2) / per_heap + 1);
        let active_heaps =
            if settings.heaps_fixed { settings.heaps } else { busy.min(settings.heaps) };
        let survivors =
            planner.expected_survivors(Sizes { gen0, ..sizes }, true).min(memory.movable);
        let is_copying = memory.density <= 0 && !sizes.is_pretenuring && planner.floor() != 0;
        let in_gaps = if planner.tenuring.is_ageing() { 0 } else { planner.usable_gaps(sizes) / 2 };
        self.set_gen0_budget(gen0);
        self.set_allowances(Allowances {
            floor: planner.floor(),
            external: (now.external / 4).max(LEAST_EXTERNAL_BUDGET),
            cards: planner.sizer.card_budget(active_heaps),
            active_heaps,
            warm: if is_copying { survivors.saturating_sub(in_gaps) * 5 / 4 } else { 0 },
            is_whole: planner.whole.is_on(),
        });
        now.heaps.supply.set_scattered(planner.sizer.survivors_are_scattered());
        self.pace(memory, now);
    }

    /// While objects are born in gen2 there is nothing for a pause to collect, so a spent budget is
    /// only renewed, with a look at the pace.
    pub fn renew(&self, now: Situation) {
        if now.heaps.generations.is_pretenuring() && !self.is_whole() {
            let memory = &mut *lock(&self.memory);
            // A try of gen0 would learn nothing while a cycle has yet to give it its memory back.
            let goes_on = self.allocated() < memory.pretenure_until || now.stage != Stage::Idle;
            if goes_on && !self.is_old_due() {
                self.set_gen0_budget(memory.planner.gen0_budget(now.sizes()));
                self.pace(memory, now);
            }
        }
    }

    fn pace(&self, memory: &mut Memory, now: Situation) {
        memory.planner.learn_gap_use(now.sizes(), now.stage == Stage::Sweeping);
        let (planner, sizes, gen0) = (&memory.planner, now.sizes(), self.gen0_budget());
        let is_stale = now.settings.background
            && sizes.old >= OLD_BYTES_PER_HEAP
            && memory.last_old.elapsed() >= LONGEST_BETWEEN_CYCLES;
        let ratio = |phase| planner.assist_ratio(sizes, gen0, phase);
        match now.stage {
            Stage::Idle => {
                let is_tight = planner.is_tight(sizes) && now.settings.background;
                memory.wants_batches &= is_tight;
                let is_due = memory.wants_batches
                    || planner.is_old_due(sizes, gen0, now.settings.background);
                self.set_pace(is_stale || is_due, 0);
                if is_due && is_tight && !planner.whole.is_on() {
                    self.hasten(WHILE_TIGHT);
                }
            }
            Stage::Marking => self.set_pace(false, ratio(Phase::Marking { done: now.work[0] })),
            Stage::Sweeping => self.set_pace(false, ratio(Phase::Sweeping)),
        }
    }

    /// Takes the lock, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        lock(&self.memory)
    }
}
