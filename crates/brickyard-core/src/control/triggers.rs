//! What mutators compare their allocation with, on their slow paths.

use crate::heap::Supply;
use crossbeam::utils::CachePadded;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU64, AtomicUsize};
use std::time::Duration;

/// What the policies allow until the next collection.
pub struct Allowances {
    pub floor: usize,
    pub external: usize,
    pub cards: usize,
    pub active_heaps: usize,
    pub warm: usize,
    pub is_whole: bool,
}

/// These only steer, so no access needs ordering.
#[derive(Default)]
pub struct Triggers {
    /// All, and those of untyped objects.
    allocated: CachePadded<[AtomicU64; 2]>,
    /// Background work that allocation has run ahead of, and the nanoseconds that the cycle has taken.
    debt: CachePadded<(AtomicIsize, AtomicU64)>,
    cards_left: CachePadded<AtomicIsize>,
    /// The value of `allocated` at which gen0 is collected.
    collect_at: AtomicU64,
    gen0_budget: AtomicUsize,
    unused: AtomicUsize,
    external_left: AtomicIsize,
    /// Bytes of cleared weak objects that tables have let go of since the last young collection.
    cleared_weak: AtomicUsize,
    floor: AtomicUsize,
    warm: AtomicUsize,
    assist_ratio: AtomicUsize,
    active_heaps: AtomicUsize,
    old_due: AtomicBool,
    whole: AtomicBool,
    /// A thread is about to run the pause that is due.
    claimed: AtomicBool,
}

impl Triggers {
    /// Bytes handed to mutators since the start.
    pub fn allocated(&self) -> u64 {
        self.allocated[0].load(Relaxed)
    }

    pub fn untyped(&self) -> u64 {
        self.allocated[1].load(Relaxed)
    }

    pub fn count_untyped(&self, bytes: usize) {
        self.allocated[1].fetch_add(bytes as u64, Relaxed);
    }

    /// Counts `bytes`, and says whether the `used` among them spend gen0. Were the rest to bring a
    /// collection on, a gen0 as small as one chunk would be collected after every object.
    pub fn charge(&self, bytes: usize, used: usize) -> bool {
        self.allocated[0].fetch_add(bytes as u64, Relaxed) + used as u64
            >= self.collect_at.load(Relaxed)
    }

    /// Counts memory outside the heap, and says whether that calls for a collection.
    pub fn charge_external(&self, bytes: usize) -> bool {
        self.external_left.fetch_sub(bytes as isize, Relaxed) <= bytes as isize
    }

    pub fn note_cleared_weak(&self, bytes: usize) {
        self.cleared_weak.fetch_add(bytes, Relaxed);
    }

    pub(super) fn take_cleared_weak(&self) -> usize {
        self.cleared_weak.swap(0, Relaxed)
    }

    /// Counts newly set cards, and says whether the next pause has as many as it can scan.
    pub fn charge_cards(&self, cards: usize) -> bool {
        self.cards_left.fetch_sub(cards as isize, Relaxed) <= cards as isize
    }

    /// Adds what `allocated` bytes owe to the running cycle, and returns the whole debt.
    pub fn owe(&self, allocated: usize) -> isize {
        let owed = (allocated.min(16 << 20) * self.assist_ratio()) as isize;
        self.debt.0.fetch_add(owed, Relaxed) + owed
    }

    pub fn pay(&self, work: usize, time: Duration) {
        self.debt.0.fetch_sub(work as isize, Relaxed);
        self.debt.1.fetch_add(time.as_nanos() as u64, Relaxed);
    }

    /// The time that threads have spent on cycles since the start.
    pub fn time_paid(&self) -> Duration {
        Duration::from_nanos(self.debt.1.load(Relaxed))
    }

    /// The work that each allocated byte owes; zero between cycles.
    pub fn assist_ratio(&self) -> usize {
        self.assist_ratio.load(Relaxed)
    }

    pub fn gen0_budget(&self) -> usize {
        self.gen0_budget.load(Relaxed)
    }

    /// How far allocation has gone past the end of gen0's budget, if it has reached that.
    pub fn overrun(&self) -> Option<u64> {
        self.allocated().checked_sub(self.collect_at.load(Relaxed))
    }

    pub fn is_gen0_spent(&self) -> bool {
        self.overrun().is_some()
    }

    pub fn is_external_spent(&self) -> bool {
        self.external_left.load(Relaxed) <= 0
    }

    pub fn are_cards_spent(&self) -> bool {
        self.cards_left.load(Relaxed) <= 0
    }

    /// Whether the next collection should be of gen2.
    pub fn is_old_due(&self) -> bool {
        self.old_due.load(Relaxed)
    }

    /// Whether allocation brings about only blocking collections of the whole heap.
    pub fn is_whole(&self) -> bool {
        self.whole.load(Relaxed)
    }

    /// With less free than this, threads make room before they go on.
    pub fn floor(&self) -> usize {
        self.floor.load(Relaxed)
    }

    pub fn is_short(&self, supply: &Supply) -> bool {
        supply.free_bytes() < self.floor()
    }

    /// Whether the heap is so full that collections have stopped until an allocation fails.
    pub fn is_exhausted(&self) -> bool {
        self.floor() == 0
    }

    /// The bytes of warm regions that the next pause is expected to copy into.
    pub fn warm_wanted(&self) -> usize {
        self.warm.load(Relaxed)
    }

    pub fn active_heaps(&self) -> usize {
        self.active_heaps.load(Relaxed)
    }

    /// Says whether the caller is now the one thread that is about to run the pause that is due.
    pub fn claim_pause(&self) -> bool {
        !self.claimed.swap(true, Relaxed)
    }

    pub fn release_claim(&self) {
        self.claimed.store(false, Relaxed);
    }

    pub(super) fn set_gen0_budget(&self, budget: usize) {
        self.gen0_budget.store(budget, Relaxed);
        let charged = budget.saturating_add(self.unused.load(Relaxed));
        self.collect_at.store(self.allocated() + charged as u64, Relaxed);
    }

    /// Slabs are charged for whole, so many threads and sizes could spend gen0 on their first objects.
    /// The next budget makes up for the bytes that a pause has found unused.
    pub fn note_unused(&self, bytes: usize) {
        self.unused.store(bytes, Relaxed);
    }

    /// Has gen0 count as spent after at most so many more bytes.
    pub(super) fn hasten(&self, bytes: usize) {
        self.collect_at.fetch_min(self.allocated() + bytes as u64, Relaxed);
    }

    pub(super) fn set_allowances(&self, allowances: Allowances) {
        self.floor.store(allowances.floor, Relaxed);
        self.external_left.store(allowances.external as isize, Relaxed);
        self.cards_left.store(allowances.cards as isize, Relaxed);
        self.active_heaps.store(allowances.active_heaps, Relaxed);
        self.warm.store(allowances.warm, Relaxed);
        self.whole.store(allowances.is_whole, Relaxed);
    }

    /// The ratio is for all the work that is left, so it replaces any debt or credit.
    pub(super) fn set_pace(&self, is_old_due: bool, assist_ratio: usize) {
        self.debt.0.store(0, Relaxed);
        self.old_due.store(is_old_due, Relaxed);
        self.assist_ratio.store(assist_ratio, Relaxed);
    }
}
