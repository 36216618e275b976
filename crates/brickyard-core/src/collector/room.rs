//! Making room under the limit, by ever dearer means: a young collection, the running background
//! cycle, new cycles with their defragmentation, and last a blocking full compaction.

use super::schedule::Request;
use super::shared::Shared;
use crate::heap::{OutOfMemory, Run};
use crate::memory::REGION_SIZE;
use crate::policy::Reserve;
use crate::report::Reason;
use crate::sync::lock;
use crate::tables::Youth;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// How often a thread starts again because others have taken the room that it waited for.
const MOST_ROUNDS: usize = 4;

/// The counters of [`Triggers`](super::budget::Triggers) when a thread began to wait for room.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seen {
    last_resorts: u64,
    recoveries: u64,
    allocated: u64,
}

impl Shared {
    pub(super) fn could_ever_hold(&self, size: usize) -> bool {
        Run::footprint(size) <= self.space.supply.capacity().min(self.settings.heap_span)
    }

    fn has_room(&self, needed: usize, spare: usize) -> bool {
        self.space.supply.free_bytes() >= needed + spare
            && (needed <= REGION_SIZE || self.space.has_free_run(needed))
    }

    /// The caller is outside every heap.
    pub(super) fn make_room(self: &Arc<Self>, size: usize) -> Result<(), OutOfMemory> {
        if !self.could_ever_hold(size) {
            return Err(OutOfMemory);
        }
        let needed = Run::footprint(size);
        let made = if self.is_exhausted() && !self.has_room(needed, self.scraps()) {
            self.pause_for_room(Request::Full(Reason::LastResort), needed)
        } else {
            self.restore_floor(needed)
        };
        made.then_some(()).ok_or(OutOfMemory)
    }

    /// What is not handed out of an exhausted heap, as each piece would cost a full collection.
    fn scraps(&self) -> usize {
        if self.is_exhausted() { Reserve::worthwhile(self.space.supply.capacity()) } else { 0 }
    }

    /// Says whether the pause left room. Once it is over, other threads' garbage may fill that.
    fn pause_for_room(self: &Arc<Self>, request: Request, needed: usize) -> bool {
        let mut fits = false;
        self.pause_then(request, || fits = self.has_room(needed, self.scraps()));
        fits
    }

    /// Takes a run inside a full collection, for a thread whose room others keep taking.
    pub(super) fn seize_run(self: &Arc<Self>, size: usize) -> Result<Run, OutOfMemory> {
        let mut run = Err(OutOfMemory);
        self.pause_then(Request::Full(Reason::LastResort), || run = self.space.take_run(0, size));
        run
    }

    /// The floor, and enough above it to have been worth collecting for.
    fn ample(&self) -> usize {
        self.triggers.floor.load(Relaxed) + Reserve::worthwhile(self.space.supply.capacity())
    }

    /// Called wherever memory is freed: a thread that waits for it may get no core until it is gone.
    pub(super) fn note_room(&self) {
        if self.has_room(0, self.ample()) {
            self.triggers.recoveries.fetch_add(1, Relaxed);
        }
    }

    /// Whether collecting has made room since `seen`, so that a lack of it now is no sign of failure.
    fn was_outrun(&self, needed: usize, seen: Seen) -> bool {
        // Room for more than a region can only be inferred, and a lack of adjacent ones is not theirs.
        let others_took_it = || {
            self.triggers.allocated.load(Relaxed) - seen.allocated >= needed as u64
                && self.space.supply.free_bytes() < needed + self.ample()
        };
        self.triggers.recoveries.load(Relaxed) != seen.recoveries
            && (needed <= REGION_SIZE || others_took_it())
    }

    /// Threads run short together, and another's pause may have made the room meanwhile.
    pub(super) fn wants_last_resort(&self, needed: usize, seen: Seen) -> bool {
        let spare = if needed <= REGION_SIZE && self.was_outrun(needed, seen) {
            // The floor has been restored, and this thread has not had its share of it.
            self.scraps()
        } else if self.triggers.last_resorts.load(Relaxed) != seen.last_resorts {
            Reserve::worthwhile(self.space.supply.capacity())
        } else {
            self.ample()
        };
        !self.has_room(needed, spare)
    }

    /// Collects until `needed` bytes are free above the floor, or there is nothing more to try.
    /// Says whether there was room for them at some moment.
    pub(super) fn restore_floor(self: &Arc<Self>, needed: usize) -> bool {
        let triggers = &self.triggers;
        let (last_resorts, mut rounds) = (triggers.last_resorts.load(Relaxed), 0);
        let enough = |spare: usize| {
            self.has_room(needed, triggers.floor.load(Relaxed) + self.scraps() + spare)
                || needed == 0 && triggers.last_resorts.load(Relaxed) != last_resorts
        };
        loop {
            let (recoveries, allocated) =
                (triggers.recoveries.load(Relaxed), triggers.allocated.load(Relaxed));
            let seen = Seen { last_resorts, recoveries, allocated };
            if self.collect_until(enough) {
                return true;
            }
            rounds += 1;
            if rounds == MOST_ROUNDS || !self.was_outrun(needed, seen) {
                return self.pause_for_room(Request::LastResort { needed, seen }, needed);
            }
        }
    }

    /// Tries all but the last resort. `enough` is given the bytes that should be left to spare.
    fn collect_until(self: &Arc<Self>, enough: impl Fn(usize) -> bool) -> bool {
        if enough(0) {
            return true;
        }
        self.finish_cycle(self.background.cycle(), || enough(0));
        self.defragment(|| enough(0));
        // Counted in regions: a few bytes in each of several heaps can be what has used up the room.
        let young = self.space.young_regions(Youth::GEN0) + self.space.young_regions(Youth::GEN1);
        if !enough(0) && young != 0 {
            self.pause(Request::Young(Youth::GEN1, Reason::Allocation));
        }
        // Whole cycles that each gain next to nothing would go on for ever.
        let spare = Reserve::worthwhile(self.space.supply.capacity());
        enough(0) || self.settings.background && self.cycle_until(|| enough(spare))
    }

    /// Runs a new cycle, and a second to evacuate what the first found to be sparse. Says whether
    /// that was `enough`. Other threads' cycles count, since opening one more would undo their batches.
    fn cycle_until(self: &Arc<Self>, enough: impl Fn() -> bool) -> bool {
        let first = self.background.cycle();
        loop {
            let cycle = self.background.cycle();
            self.finish_cycle(cycle, &enough);
            self.defragment(&enough);
            if enough() {
                return true;
            }
            let is_worth_another =
                cycle == first || cycle == first + 1 && self.background.has_sparse_regions();
            if is_worth_another {
                self.pause(Request::OpenAfter(cycle));
            } else if self.background.cycle() == cycle || cycle > first + 2 {
                return false;
            }
        }
    }

    /// Returns the number of a cycle whose snapshot is taken after this call began.
    pub(super) fn open_cycle(self: &Arc<Self>) -> u64 {
        let earlier = {
            // A pause that is under way may have taken its roots without counting its cycle yet.
            let _between_pauses = lock(&self.state);
            self.background.cycle()
        };
        self.finish_cycle(earlier, || false);
        // A new cycle would give these batches up, and so would each one after it.
        self.defragment(|| false);
        while self.background.cycle() == earlier {
            self.pause(Request::Open);
        }
        self.background.cycle()
    }

    fn defragment(self: &Arc<Self>, enough: impl Fn() -> bool) {
        while !enough() && self.can_defragment() {
            self.pause(Request::Defragment);
        }
    }
}
