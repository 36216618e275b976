//! Which pause is due, and which thread runs it.

use super::room::Seen;
use super::shared::Shared;
use crate::collect::background::Stage;
use crate::report::Reason;
use crate::tables::Youth;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// What a pause is asked to do. If that is no longer possible once the world has stopped, it does
/// the nearest young collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// Whichever young collection the policy chooses.
    Due,
    /// Exactly this generation.
    Young(Youth, Reason),
    /// Open a background cycle.
    Open,
    /// The same, if the last cycle is still the one with this number.
    OpenAfter(u64),
    /// Close background marking.
    Close,
    /// Collect gen1 and the next batch.
    Defragment,
    Full(Reason),
    /// A full collection for `needed` bytes, unless what has happened since `seen` makes it needless.
    LastResort {
        needed: usize,
        seen: Seen,
    },
}

impl Shared {
    /// Runs the pause that `due` names, unless another thread is about to run one.
    ///
    /// Nobody waits for that other thread: it may be in a subscriber, waiting for a lock that the
    /// caller holds. The caller goes on allocating until it is stopped, or has overrun too far.
    pub(super) fn pause_unless_claimed(
        self: &Arc<Self>,
        due: impl FnOnce() -> Option<Request>,
    ) -> bool {
        if self.triggers.claimed.swap(true, Relaxed) {
            return false;
        }
        let request = due();
        match request {
            Some(request) => {
                self.pause_then(request, || self.triggers.claimed.store(false, Relaxed))
            }
            None => self.triggers.claimed.store(false, Relaxed),
        }
        request.is_some()
    }

    /// Does whatever a mutator was asked to yield for. The caller is outside every heap.
    pub(super) fn attend(self: &Arc<Self>) {
        let triggers = &self.triggers;
        self.close_if_due();
        if self.is_gen0_spent() {
            self.renew_budget();
        }
        // With more threads than cores, a pause waits for all that the last one kept waiting to get in.
        // Giving way lends them our core, and keeps gen0 from growing meanwhile.
        if self.due().is_some()
            && !self.pause_unless_claimed(|| self.due())
            && !self.handshake.give_way()
        {
            // The other thread may be held up for any time, and the memory must last through that.
            let budget = triggers.gen0_budget.load(Relaxed);
            let allowance = budget.max((4 * budget).min(4 << 20));
            let allowance = allowance.min(self.space.supply.free_bytes() / 2) as u64;
            let has_overrun =
                triggers.allocated.load(Relaxed) > triggers.collect_at.load(Relaxed) + allowance;
            if let Some(request) = self.due().filter(|_| has_overrun) {
                self.pause(request);
            }
        }
        if self.is_short() {
            self.restore_floor(0);
        } else if self.is_exhausted() {
            // With no floor to fall below, nothing else keeps us from outrunning a cycle.
            self.finish_cycle(self.background.cycle(), || false);
        }
        self.finalization.wait_if_far_behind();
    }

    fn due(&self) -> Option<Request> {
        let is_external = self.triggers.external_left.load(Relaxed) <= 0;
        if self.settings.stress && self.space.allocated() != 0 {
            Some(self.stress_request())
        } else if !self.is_gen0_spent() && !is_external {
            None
        } else if self.triggers.old_due.load(Relaxed) {
            Some(if self.settings.background {
                Request::Open
            } else {
                Request::Full(Reason::OldBudget)
            })
        } else if is_external {
            Some(Request::Young(Youth::GEN1, Reason::ExternalMemory))
        } else if self.can_defragment() {
            Some(Request::Defragment)
        } else {
            Some(Request::Due)
        }
    }

    pub(super) fn can_defragment(&self) -> bool {
        self.background.stage() == Stage::Idle && !self.batches.is_empty()
    }

    /// Goes round every kind of collection, the dearer ones less often.
    fn stress_request(&self) -> Request {
        match self.triggers.stress_rounds.load(Relaxed) % 97 {
            96 => Request::Full(Reason::Stress),
            _ if self.can_defragment() => Request::Defragment,
            round if round % 16 == 15 && self.settings.background => Request::Open,
            round if round % 3 == 2 => Request::Young(Youth::GEN1, Reason::Stress),
            _ => Request::Young(Youth::GEN0, Reason::Stress),
        }
    }
}
