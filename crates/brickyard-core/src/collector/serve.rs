//! What each request comes to once the world has stopped.

use super::pause::Pause;
use super::schedule::Request;
use crate::collect::Order;
use crate::collect::background::Stage;
use crate::memory::{REGION_SIZE, RegionId};
use crate::policy::Young;
use crate::report::{Phase, Reason};
use crate::tables::Youth;
use crate::verify;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

/// Marking that is done alone before the other workers are woken: about what waking them takes.
/// Under the verifier it is little, so that the parallel paths are checked on small heaps too.
const ALONE: usize = 128 << 10;
const ALONE_WHILE_VERIFYING: usize = 2 << 10;

impl Pause<'_> {
    pub(super) fn serve(&mut self, request: Request) {
        let shared = self.shared;
        let stage = shared.background.stage();
        self.verify_heap();
        match request {
            Request::Close if stage == Stage::Marking => self.close_marking(),
            Request::Open if stage == Stage::Idle => self.open_cycle(),
            Request::OpenAfter(cycle)
                if stage == Stage::Idle && shared.background.cycle() == cycle =>
            {
                self.open_cycle()
            }
            Request::Defragment if shared.can_defragment() => self.defragment(),
            Request::Full(reason) => self.collect_full(reason),
            Request::LastResort { needed, seen } if shared.wants_last_resort(needed, seen) => {
                self.collect_full(Reason::LastResort)
            }
            Request::Young(oldest, reason) => {
                self.record.reason = reason;
                self.collect(self.young_order(oldest, false), Vec::new());
            }
            _ => self.collect_as_due(),
        }
        let policy = &mut self.state.policy;
        if matches!(request, Request::Young(..))
            || self.record.generation == 2 && request != Request::Close
        {
            policy.pretenure_until = 0;
        }
        shared.space.set_pretenuring(shared.wants_pretenuring(policy) && shared.batches.is_empty());
        if self.record.reason == Reason::BackgroundEnd {
            shared.pace(policy, shared.background.stage());
        } else {
            policy.threads = self.allocating.max(policy.threads.saturating_sub(1)).max(1);
            let was_last_resort = self.record.reason == Reason::LastResort;
            policy.reserve.observe(
                shared.space.supply.free_bytes(),
                policy.threads,
                was_last_resort,
            );
            policy.last_young = Instant::now();
            shared.set_budgets(policy);
        }
        shared.note_room();
        self.verify_heap();
    }

    fn verify_heap(&mut self) {
        let Self { shared, sources, .. } = *self;
        if shared.settings.verify {
            let marking = shared.background.stage() == Stage::Marking;
            // SAFETY: this is a pause.
            self.record.time(Phase::Verify, |_| unsafe {
                verify::check_heap(
                    &shared.space,
                    &shared.batches,
                    &shared.roots(sources, Youth::GEN2, None),
                    marking,
                );
            });
        }
    }

    pub(super) fn young_order(&self, oldest: Youth, tenure: bool) -> Order {
        let shared = self.shared;
        Order {
            oldest,
            tenure,
            demote_from: Some(Youth::GEN1),
            dense: REGION_SIZE * 3 / 4,
            fill_gaps: shared.should_fill_gaps(),
            marking: shared.background.stage() == Stage::Marking,
            alone: if shared.settings.verify { ALONE_WHILE_VERIFYING } else { ALONE },
        }
    }

    fn collect_as_due(&mut self) {
        let (shared, policy) = (self.shared, &self.state.policy);
        if shared.space.is_pretenuring() {
            // There is nothing young to learn from: the pause only brings gen0 back.
            self.collect(self.young_order(Youth::GEN0, false), Vec::new());
            self.state.policy.pretenure_until = 0;
            return;
        }
        let kind = policy.tenuring.choose(shared.is_gen1_full(policy));
        let oldest = if kind == Young::Gen0 { Youth::GEN0 } else { Youth::GEN1 };
        self.collect_young(kind, oldest, Vec::new());
    }

    fn defragment(&mut self) {
        let (_, most_cards) = self.state.policy.sizer.batch_limits();
        match self.shared.batches.take_next(&self.shared.space, most_cards) {
            Some((oldest, batch)) => {
                self.record.reason = Reason::Defragment;
                self.collect_young(self.state.policy.tenuring.choose(true), oldest, batch);
            }
            None => self.collect_as_due(),
        }
    }

    /// Collects as the tenuring policy chose, and tells it what came of that.
    fn collect_young(&mut self, kind: Young, oldest: Youth, batch: Vec<RegionId>) {
        let (triggers, spent) = (&self.shared.triggers, self.shared.is_gen0_spent());
        let mut order = self.young_order(oldest, kind == Young::Tenure);
        order.demote_from.take_if(|_| self.state.policy.tenuring.expects_to_pretenure());
        let outcome = self.collect(order, batch);
        if spent {
            let policy = &mut self.state.policy;
            let pretenured = policy.tenuring.observe(kind, self.record.before, outcome.survived);
            policy.pretenure_until = triggers.allocated.load(Relaxed) + pretenured as u64;
        }
    }

    fn collect_full(&mut self, reason: Reason) {
        let shared = self.shared;
        self.record.reason = reason;
        match shared.background.stage() {
            Stage::Idle => {}
            Stage::Marking => shared.end_cycle(shared.background.abandon_marking(shared.context())),
            // An ambiguous root could revive unswept garbage, so the sweep is finished first.
            Stage::Sweeping => self.record.time(Phase::Compact, |_| {
                // SAFETY: the world is stopped.
                let step = unsafe { shared.background.step(shared.context(), |_| false) };
                shared.end_cycle(step.ended.expect("no other sweeper runs in a pause"));
            }),
        }
        shared.batches.abandon(&shared.space);
        drop(shared.background.take_sparse(&shared.space));
        let is_last_resort = reason == Reason::LastResort;
        let order = Order {
            demote_from: is_last_resort.then_some(Youth::GEN2),
            dense: REGION_SIZE / 128 * if reason == Reason::OldBudget { 108 } else { 127 },
            fill_gaps: false,
            ..self.young_order(Youth::GEN2, true)
        };
        let live = self.collect(order, Vec::new()).survived.iter().sum();
        shared.learn_live(&mut self.state.policy, live, None);
        self.state.policy.spare_cells = shared.space.offered_cell_bytes();
        shared.triggers.last_resorts.fetch_add(u64::from(is_last_resort), Relaxed);
    }
}
