//! Judging whether there is room, and whether collecting has been making any.

use super::budget::Budget;
use crate::heap::Supply;
use crate::memory::REGION_SIZE;
use crate::policy::Reserve;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// How many last resorts in a row may each gain next to nothing before retrying gives up.
const MOST_MEAGRE: u64 = 8;

/// These only steer, so no access needs ordering.
#[derive(Default)]
pub struct Shortage {
    last_resorts: AtomicU64,
    /// Grows whenever a pause or a step of a cycle leaves ample room.
    recoveries: AtomicU64,
    /// Last resorts since then that left the heap exhausted, but for a little that was then used.
    meagre: AtomicU64,
    allocated_at_last_resort: AtomicU64,
}

/// The counters when a thread began to wait for room.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seen {
    pub last_resorts: u64,
    recoveries: u64,
    allocated: u64,
}

pub fn has_room(supply: &Supply, needed: usize, spare: usize) -> bool {
    supply.free_bytes() >= needed + spare && (needed <= REGION_SIZE || supply.has_free_run(needed))
}

/// What is not handed out of an exhausted heap, as each piece would cost a full collection.
pub fn withheld(budget: &Budget, supply: &Supply) -> usize {
    if budget.is_exhausted() { Reserve::worthwhile(supply.capacity()) } else { 0 }
}

/// The floor, and enough above it to have been worth collecting for.
fn ample(budget: &Budget, supply: &Supply) -> usize {
    budget.floor() + Reserve::worthwhile(supply.capacity())
}

impl Shortage {
    pub fn look(&self, budget: &Budget) -> Seen {
        Seen {
            last_resorts: self.last_resorts.load(Relaxed),
            recoveries: self.recoveries.load(Relaxed),
            allocated: budget.allocated(),
        }
    }

    pub fn count_last_resort(&self, budget: &Budget) {
        self.last_resorts.fetch_add(1, Relaxed);
        let allocated = budget.allocated();
        let was_used = self.allocated_at_last_resort.swap(allocated, Relaxed) != allocated;
        self.meagre.fetch_add(u64::from(was_used && budget.is_exhausted()), Relaxed);
    }

    /// Whether the program has been paying a full collection for each scrap. Once it has been told
    /// so, it may have a few more, with which to let go of something.
    pub fn take_thrashing(&self) -> bool {
        self.meagre.fetch_update(Relaxed, Relaxed, |n| (n >= MOST_MEAGRE).then_some(0)).is_ok()
    }

    pub fn had_last_resort_since(&self, seen: Seen) -> bool {
        self.last_resorts.load(Relaxed) != seen.last_resorts
    }

    /// Called wherever memory is freed: a thread that waits for it may get no core until it is gone.
    pub fn note_room(&self, budget: &Budget, supply: &Supply) {
        if has_room(supply, 0, ample(budget, supply)) {
            self.recoveries.fetch_add(1, Relaxed);
            self.meagre.store(0, Relaxed);
        }
    }

    /// Whether collecting has made room since `seen`, so that a lack of it now is no sign of failure.
    pub fn was_outrun(&self, budget: &Budget, supply: &Supply, needed: usize, seen: Seen) -> bool {
        // Room for more than a region can only be inferred, and a lack of adjacent ones is not theirs.
        let others_took_it = || {
            budget.allocated() - seen.allocated >= needed as u64
                && supply.free_bytes() < needed + ample(budget, supply)
        };
        self.recoveries.load(Relaxed) != seen.recoveries
            && (needed <= REGION_SIZE || others_took_it())
    }

    /// Threads run short together, and another's pause may have made the room meanwhile.
    pub fn wants_last_resort(
        &self,
        budget: &Budget,
        supply: &Supply,
        needed: usize,
        seen: Seen,
    ) -> bool {
        let spare = if needed <= REGION_SIZE && self.was_outrun(budget, supply, needed, seen) {
            // The floor has been restored, and this thread has not had its share of it.
            withheld(budget, supply)
        } else if self.had_last_resort_since(seen) {
            Reserve::worthwhile(supply.capacity())
        } else {
            ample(budget, supply)
        };
        !has_room(supply, needed, spare)
    }
}
