//! Deciding when to collect: the policies are fed with what has happened, and their answers are
//! published as triggers for the mutators.

use crate::collect::background::Stage;
use crate::config::Settings;
use crate::heap::{Heaps, Supply};
use crate::memory::REGION_SIZE;
use crate::policy::{Load, NurserySizer, Pacer, Reserve, Tenuring, Young, YoungPause};
use crate::sync::{Mutex, lock};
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

/// What decisions are taken from.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub settings: &'a Settings,
    pub heaps: &'a Heaps,
    pub stage: Stage,
    /// Marking work done in the running cycle, or in the last.
    pub mark_work: usize,
    /// Memory outside the heap that live objects have declared.
    pub external: usize,
}

impl Situation<'_> {
    fn old_bytes(self) -> usize {
        self.heaps.generations.size(2) + self.external
    }
}

struct Policy {
    sizer: NurserySizer,
    tenuring: Tenuring,
    pacer: Pacer,
    reserve: Reserve,
    /// The threads that allocated between the last two collections.
    threads: usize,
    /// The value of `allocated` up to which objects are to be born in gen2.
    pretenure_until: u64,
    /// Free cells in old blocks, in bytes, after the last full collection.
    spare_cells: usize,
    last_young: Instant,
    last_old: Instant,
}

/// What mutators read on their slow paths. These only steer, so no access needs ordering.
#[derive(Default)]
struct Triggers {
    allocated: CachePadded<AtomicU64>,
    /// Background work that allocation has run ahead of.
    debt: CachePadded<AtomicIsize>,
    /// The value of `allocated` at which gen0 is collected.
    collect_at: AtomicU64,
    gen0_budget: AtomicUsize,
    external_left: AtomicIsize,
    /// Bytes of cleared weak objects that tables have let go of since the last young collection.
    cleared_weak: AtomicUsize,
    floor: AtomicUsize,
    assist_ratio: AtomicUsize,
    active_heaps: AtomicUsize,
    live: AtomicUsize,
    old_due: AtomicBool,
    /// A thread is about to run the pause that is due.
    claimed: AtomicBool,
    pauses: AtomicU64,
}

pub struct Budget {
    policy: Mutex<Policy>,
    triggers: Triggers,
}

/// What mutators ask and tell.
impl Budget {
    /// Bytes handed to mutators since the start.
    pub fn allocated(&self) -> u64 {
        self.triggers.allocated.load(Relaxed)
    }

    /// Counts `bytes`, and says whether the `used` among them spend gen0. Were the rest to bring a
    /// collection on, a gen0 as small as one chunk would be collected after every object.
    pub fn charge(&self, bytes: usize, used: usize) -> bool {
        let before = self.triggers.allocated.fetch_add(bytes as u64, Relaxed);
        before + used as u64 >= self.triggers.collect_at.load(Relaxed)
    }

    /// Counts memory outside the heap, and says whether that calls for a collection.
    pub fn charge_external(&self, bytes: usize) -> bool {
        self.triggers.external_left.fetch_sub(bytes as isize, Relaxed) <= bytes as isize
    }

    pub fn note_cleared_weak(&self, bytes: usize) {
        self.triggers.cleared_weak.fetch_add(bytes, Relaxed);
    }

    /// Adds what `allocated` bytes owe to the running cycle, and returns the whole debt.
    pub fn owe(&self, allocated: usize) -> isize {
        let owed = (allocated.min(16 << 20) * self.triggers.assist_ratio.load(Relaxed)) as isize;
        self.triggers.debt.fetch_add(owed, Relaxed) + owed
    }

    pub fn pay(&self, work: usize) {
        self.triggers.debt.fetch_sub(work as isize, Relaxed);
    }

    pub fn cancel_debt(&self) {
        self.triggers.debt.store(0, Relaxed);
    }

    pub fn gen0_budget(&self) -> usize {
        self.triggers.gen0_budget.load(Relaxed)
    }

    /// How far allocation has gone past the end of gen0's budget, if it has reached that.
    pub fn overrun(&self) -> Option<u64> {
        self.allocated().checked_sub(self.triggers.collect_at.load(Relaxed))
    }

    pub fn is_gen0_spent(&self) -> bool {
        self.overrun().is_some()
    }

    pub fn is_external_spent(&self) -> bool {
        self.triggers.external_left.load(Relaxed) <= 0
    }

    /// Whether the next collection should be of gen2.
    pub fn is_old_due(&self) -> bool {
        self.triggers.old_due.load(Relaxed)
    }

    /// With less free than this, threads make room before they go on.
    pub fn floor(&self) -> usize {
        self.triggers.floor.load(Relaxed)
    }

    pub fn is_short(&self, supply: &Supply) -> bool {
        supply.free_bytes() < self.floor()
    }

    /// Whether the heap is so full that collections have stopped until an allocation fails.
    pub fn is_exhausted(&self) -> bool {
        self.floor() == 0
    }

    pub fn active_heaps(&self) -> usize {
        self.triggers.active_heaps.load(Relaxed)
    }

    /// Bytes that the last collection of gen2 found live.
    pub fn live(&self) -> usize {
        self.triggers.live.load(Relaxed)
    }

    /// Says whether the caller is now the one thread that is about to run the pause that is due.
    pub fn claim_pause(&self) -> bool {
        !self.triggers.claimed.swap(true, Relaxed)
    }

    pub fn release_claim(&self) {
        self.triggers.claimed.store(false, Relaxed);
    }

    /// How many collecting pauses there have been.
    pub fn pauses(&self) -> u64 {
        self.triggers.pauses.load(Relaxed)
    }
}

/// What pauses and cycles ask and tell.
impl Budget {
    pub fn new(settings: &Settings, heaps: &Heaps) -> Self {
        // Batch work wants throughput, which a gen0 cut down to a pause goal would cost.
        let goal = if settings.background { settings.pause_goal } else { Duration::from_secs(1) };
        let policy = Policy {
            sizer: NurserySizer::new(goal, settings.gen0_size),
            tenuring: Tenuring::new(),
            pacer: Pacer::default(),
            reserve: Reserve::new(heaps.supply.capacity()),
            threads: 1,
            pretenure_until: 0,
            spare_cells: 0,
            last_young: Instant::now(),
            last_old: Instant::now(),
        };
        Self { policy: Mutex::new(policy), triggers: Triggers::default() }
    }

    pub fn choose_young(&self, heaps: &Heaps, must_take_gen1: bool) -> Young {
        let policy = lock(&self.policy);
        let regions = heaps.generations.young_regions(Youth::GEN1);
        let sparse = regions.saturating_sub(self.active_heaps()) * REGION_SIZE / 4;
        let is_full = heaps.generations.size(1).max(sparse) >= policy.sizer.gen1_budget();
        policy.tenuring.choose(must_take_gen1 || is_full)
    }

    /// Whether the next collection should leave the young generations empty.
    pub fn expects_to_pretenure(&self) -> bool {
        lock(&self.policy).tenuring.expects_to_pretenure()
    }

    pub fn wants_pretenuring(&self) -> bool {
        self.allocated() < lock(&self.policy).pretenure_until
    }

    pub fn stop_pretenuring(&self) {
        lock(&self.policy).pretenure_until = 0;
    }

    /// The live bytes of one batch, and the most cards that may refer to it.
    pub fn batch_limits(&self) -> (usize, usize) {
        lock(&self.policy).sizer.batch_limits()
    }

    /// Learns from a young collection that began at `began`.
    pub fn learn_from_young(&self, now: Situation, began: Instant, mut pause: YoungPause) {
        let policy = &mut *lock(&self.policy);
        pause.since_last = began - policy.last_young;
        // Beyond about the size of the cache, a larger gen0 saves little marking and costs the
        // mutators misses. It must also leave most of a small limit to the old objects.
        let cores = policy.threads.min(now.settings.cpus);
        let cached = (now.settings.cache_size / 4 * 5).clamp(16 << 20, 40 << 20);
        let largest = cached.max(cores * (8 << 20)).min(now.heaps.supply.capacity() / 3);
        policy.sizer.observe(&pause, largest);
    }

    /// Learns from a young collection that allocation brought about, with sizes by generation.
    pub fn learn_survival(&self, kind: Young, before: [usize; 3], mut survived: [usize; 3]) {
        // A weak table's entries survive the collection that clears them. That is no reason to skip
        // gen0, which would leave their keys alive until a background cycle.
        survived[0] -= self.triggers.cleared_weak.swap(0, Relaxed).min(survived[0] / 2);
        let policy = &mut *lock(&self.policy);
        let pretenured = policy.tenuring.observe(kind, before, survived);
        policy.pretenure_until = self.allocated() + pretenured as u64;
    }

    pub fn learn_from_full(&self, now: Situation, live: usize) {
        let policy = &mut *lock(&self.policy);
        self.learn_live(policy, now, live, None);
        policy.spare_cells = now.heaps.fixed.offered_cell_bytes(&now.heaps.space);
    }

    pub fn learn_from_cycle(&self, now: Situation, live: usize) {
        let policy = &mut *lock(&self.policy);
        self.learn_live(policy, now, live, Some(now.mark_work));
        self.pace(policy, Situation { stage: Stage::Idle, ..now });
    }

    fn learn_live(&self, policy: &mut Policy, now: Situation, live: usize, work: Option<usize>) {
        policy.pacer.observe(live + now.external, now.old_bytes(), work);
        policy.last_old = Instant::now();
        self.triggers.live.store(live, Relaxed);
    }

    /// Ends a pause that collected nothing young.
    pub fn go_on(&self, now: Situation) {
        self.triggers.pauses.fetch_add(1, Relaxed);
        self.pace(&lock(&self.policy), now);
    }

    /// Ends a collection, before which `allocating` threads had allocated.
    pub fn end_collection(&self, now: Situation, allocating: usize, was_last_resort: bool) {
        self.triggers.pauses.fetch_add(1, Relaxed);
        let mut policy = lock(&self.policy);
        let threads = allocating.max(policy.threads.saturating_sub(1)).max(1);
        policy.reserve.set_capacity(now.heaps.supply.capacity());
        policy.reserve.observe(now.heaps.supply.free_bytes(), threads, was_last_resort);
        (policy.threads, policy.last_young) = (threads, Instant::now());
        drop(policy);
        self.restart(now);
    }

    /// Starts new budgets.
    pub fn restart(&self, now: Situation) {
        let (policy, triggers, settings) = (&*lock(&self.policy), &self.triggers, now.settings);
        self.set_gen0_budget(policy, &now.heaps.supply);
        now.heaps.supply.set_scattered(policy.sizer.survivors_are_scattered());
        triggers.floor.store(policy.reserve.floor(policy.threads), Relaxed);
        let external = (now.external / 4).max(LEAST_EXTERNAL_BUDGET);
        triggers.external_left.store(external as isize, Relaxed);
        let busy = policy.threads.max(now.heaps.generations.size(2) / OLD_BYTES_PER_HEAP + 1);
        let active = if settings.heaps_fixed { settings.heaps } else { busy.min(settings.heaps) };
        triggers.active_heaps.store(active, Relaxed);
        self.pace(policy, now);
    }

    /// While objects are born in gen2 there is nothing for a pause to collect, so a spent budget is
    /// only renewed, with a look at the pace.
    pub fn renew(&self, now: Situation) {
        if now.heaps.generations.is_pretenuring() {
            let policy = &*lock(&self.policy);
            if self.allocated() < policy.pretenure_until && !self.is_old_due() {
                self.set_gen0_budget(policy, &now.heaps.supply);
                self.pace(policy, now);
            }
        }
    }

    fn set_gen0_budget(&self, policy: &Policy, supply: &Supply) {
        let (wanted, free) = (policy.sizer.gen0_budget(), supply.free_bytes());
        let budget = policy.reserve.gen0_budget(wanted, free, policy.threads);
        // With no region left, a program can still live off free cells, if collections renew them.
        let lives_off_cells = policy.reserve.floor(policy.threads) == 0
            && policy.spare_cells >= supply.capacity() / 16;
        let budget = if lives_off_cells { policy.spare_cells / 8 } else { budget };
        self.triggers.gen0_budget.store(budget, Relaxed);
        self.triggers.collect_at.store(self.allocated() + budget as u64, Relaxed);
    }

    fn load(&self, policy: &Policy, now: Situation) -> Load {
        let (heaps, gen0_budget) = (now.heaps, self.gen0_budget());
        // The budget shrinks with the free memory, so by itself it would never leave gen2 short.
        let for_gen0 = gen0_budget.max(heaps.supply.capacity() / 16);
        let kept = policy.reserve.floor(policy.threads) + for_gen0;
        let free = heaps.supply.free_bytes() + heaps.generations.allocated();
        Load {
            old: now.old_bytes(),
            available: (free + heaps.gaps(Youth::GEN2).bytes() * 2 / 3).saturating_sub(kept),
            promotion_rate: policy.tenuring.promotion_rate(),
            gen0_budget,
        }
    }

    fn pace(&self, policy: &Policy, now: Situation) {
        let (load, pacer) = (self.load(policy, now), &policy.pacer);
        let is_stale =
            load.old >= OLD_BYTES_PER_HEAP && policy.last_old.elapsed() >= LONGEST_BETWEEN_CYCLES;
        let is_due = match now.settings.background {
            true => pacer.should_start(load) || is_stale,
            false => pacer.has_grown(load) && pacer.room(load) == 0,
        };
        self.triggers.old_due.store(now.stage == Stage::Idle && is_due, Relaxed);
        let ratio = pacer.ratio(load, now.mark_work).ceil() as usize;
        let ratio = if now.stage == Stage::Marking { ratio } else { SWEEP_RATIO };
        self.triggers.assist_ratio.store(ratio, Relaxed);
    }

    /// Takes the lock, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        lock(&self.policy)
    }
}
