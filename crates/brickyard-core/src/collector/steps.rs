//! The work of each kind of pause.

use super::Finalizer;
use super::pause::Pause;
use super::schedule::Request;
use super::shared::Shared;
use crate::collect::background::Stage;
use crate::collect::{Collection, Deaths, Gang, Order, Outcome};
use crate::memory::{REGION_SIZE, RegionId};
use crate::mutator::{HandleKind, RootSet, RootVisitor, Sources, TakenChunks};
use crate::policy::{Young, YoungPause};
use crate::report::{Phase, Reason};
use crate::sync::lock;
use crate::tables::Youth;
use crate::verify;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// Marking that is done alone before the other workers are woken: about what waking them takes.
/// Under the verifier it is little, so that the parallel paths are checked on small heaps too.
const ALONE: usize = 192 << 10;
const ALONE_WHILE_VERIFYING: usize = 2 << 10;

impl Shared {
    /// The roots that refer to `oldest` or anything younger, from `chunks` or else from every handle.
    /// Having `sources` shows that this is a pause.
    pub(super) fn roots(
        &self,
        sources: &Sources,
        oldest: Youth,
        chunks: Option<&TakenChunks>,
    ) -> RootSet {
        let mut roots = RootSet::default();
        // SAFETY: in a pause the world is stopped and every region is walkable.
        let mut visitor = unsafe { RootVisitor::new(&self.space, oldest, &mut roots) };
        match chunks {
            Some(chunks) => chunks.for_each(|slot, word, kind| visitor.handle(slot, word, kind)),
            None => self.handles.for_each(|slot, word, kind| visitor.handle(slot, word, kind)),
        }
        visitor.sources(sources);
        roots
    }
}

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

    fn young_order(&self, oldest: Youth, tenure: bool) -> Order {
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
        let mut order = self.young_order(oldest, kind == Young::Tenure);
        order.demote_from.take_if(|_| policy.tenuring.expects_to_pretenure());
        let outcome = self.collect(order, Vec::new());
        let policy = &mut self.state.policy;
        let pretenured = policy.tenuring.observe(kind, self.record.before, outcome.survived);
        policy.pretenure_until = shared.triggers.allocated.load(Relaxed) + pretenured as u64;
    }

    fn defragment(&mut self) {
        let (_, most_cards) = self.state.policy.sizer.batch_limits();
        let Some((oldest, regions)) = self.shared.batches.take_next(&self.shared.space, most_cards)
        else {
            return self.collect_as_due();
        };
        self.record.reason = Reason::Defragment;
        let tenure = self.state.policy.tenuring.choose(true) == Young::Tenure;
        self.collect(self.young_order(oldest, tenure), regions);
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

    fn open_cycle(&mut self) {
        let Self { shared, sources, .. } = *self;
        let space = &shared.space;
        self.record.reason = Reason::BackgroundStart;
        shared.batches.abandon(space);
        self.collect(
            Order { demote_from: None, ..self.young_order(Youth::GEN1, true) },
            Vec::new(),
        );
        let (batch_bytes, _) = self.state.policy.sizer.batch_limits();
        self.state.handles.retire(&shared.handles);
        self.record.time(Phase::Roots, |record| {
            shared.batches.choose(space, shared.background.take_sparse(space), batch_bytes);
            let chunks = shared.handles.take(Youth::GEN2);
            let roots = shared.roots(sources, Youth::GEN2, Some(&chunks));
            record.roots_scanned += roots.examined;
            // SAFETY: this is a pause, no cycle is running, and all that was young has been tenured.
            unsafe { shared.background.open(shared.context(), &roots) };
            shared.handles.refile(chunks, &space.youth);
        });
        shared.triggers.debt.store(0, Relaxed);
        lock(&shared.cycle_spans).running = self.cycle_span.take();
    }

    /// If the barrier's last buffers lead to more than fits in a pause, marking simply goes on.
    fn close_marking(&mut self) {
        let Self { shared, sources, .. } = *self;
        (self.record.reason, self.record.generation) = (Reason::BackgroundEnd, 2);
        let deadline =
            Instant::now() + (shared.settings.pause_goal / 8).min(Duration::from_millis(1));
        // SAFETY: this is a pause, which has taken the barrier's buffers.
        unsafe {
            self.record.time(Phase::Mark, |_| {
                let Shared { background, space, .. } = shared;
                loop {
                    background.step(shared.context(), |_| Instant::now() >= deadline);
                    if !(background.has_run_dry() && background.wake_ephemerons(space)) {
                        break;
                    }
                }
            });
            if !shared.background.has_run_dry() {
                return;
            }
            let deaths = self
                .record
                .time(Phase::Weak, |record| shared.background.close(shared.context(), record));
            self.bury(deaths);
            if shared.settings.verify {
                let roots = shared.roots(sources, Youth::GEN2, None);
                self.record
                    .time(Phase::Verify, |_| verify::check_background_marks(&shared.space, &roots));
            }
        }
        shared.background.start_sweep(&shared.space);
        shared.triggers.debt.store(0, Relaxed);
    }

    fn collect(&mut self, order: Order, batch: Vec<RegionId>) -> Outcome {
        let Self { shared, sources, .. } = *self;
        let (space, record, began) = (&shared.space, &mut *self.record, Instant::now());
        record.generation =
            if order.oldest == Youth::GEN2 { 2 } else { order.oldest.generation().min(1) as u8 };
        let allocated = space.allocated();
        let workers = shared.triggers.active_heaps.load(Relaxed);
        let mut gang = Gang::new(&shared.workers, workers, shared.settings.cpus, record.start);
        let (mut collection, chunks, roots, mut watches) = record.time(Phase::Roots, |_| {
            let collection =
                Collection::new(space, &shared.batches, &self.state.scratch, order, batch);
            let chunks = shared.handles.take(order.oldest);
            let roots = shared.roots(sources, order.oldest, Some(&chunks));
            (collection, chunks, roots, lock(&shared.watches).take(order.oldest))
        });
        record.roots_scanned += roots.examined;
        // SAFETY: this is a pause, and the steps are taken once each, in their order.
        let (outcome, deaths) = unsafe {
            let expected = shared.settings.verify.then(|| {
                record.time(Phase::Verify, |_| {
                    verify::Expected::trace(space, order.oldest, &roots, &shared.handles)
                })
            });
            record.time(Phase::Mark, |_| collection.mark(&roots, &mut gang));
            if let Some(expected) = expected {
                record.time(Phase::Verify, |_| expected.check(space));
            }
            let mut deaths =
                record.time(Phase::Weak, |record| collection.process_weak(&mut watches, record));
            let outcome = record.time(Phase::Plan, |record| collection.plan(&mut gang, record));
            record.time(Phase::Relocate, |_| {
                collection.relocate(&roots, &gang);
                let (mut relocator, mut filed) = (collection.relocator(), lock(&shared.watches));
                deaths
                    .finalizable
                    .iter_mut()
                    .for_each(|(object, _)| *object = relocator.object(*object));
                for mut watch in watches {
                    watch.object = relocator.object(watch.object);
                    filed.file(watch, &space.youth);
                }
                shared.handles.refile(chunks, &space.youth);
            });
            record.time(Phase::Compact, |_| collection.compact(&gang));
            record.time(Phase::Finish, |record| collection.finish(&gang, record));
            (outcome, deaths)
        };
        record.workers = gang.dismiss();

        if order.oldest >= Youth::GEN1 {
            let verifying = record.phases.iter().filter(|interval| interval.phase == Phase::Verify);
            let verifying = verifying
                .filter(|interval| record.start + interval.offset >= began)
                .map(|interval| interval.duration);
            let policy = &mut self.state.policy;
            let pause = YoungPause {
                time: began.elapsed().saturating_sub(verifying.sum()),
                since_last: began - policy.last_young,
                allocated,
                survived: outcome.survived,
                roots: roots.examined,
            };
            let largest = shared.largest_gen0(policy);
            policy.sizer.observe(&pause, largest);
        }
        self.bury(deaths);
        outcome
    }

    fn bury(&mut self, mut deaths: Deaths) {
        for (object, finalizer) in deaths.finalizable {
            let handle =
                self.state.handles.make(&self.shared.handles, object.into(), HandleKind::Strong);
            let finalizer =
                finalizer.downcast::<Finalizer>().expect("only `add_finalizer` makes this duty");
            self.finalizers.push((handle, *finalizer));
        }
        self.shared.finalization.count_dead(&deaths.doomed);
        self.doomed.append(&mut deaths.doomed);
    }
}
