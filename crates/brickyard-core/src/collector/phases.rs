//! Taking one collection through its phases, with its roots, its timing and its checks.

use super::Finalizer;
use super::pause::Pause;
use super::shared::Shared;
use crate::collect::{Collection, Deaths, Gang, Order, Outcome};
use crate::memory::RegionId;
use crate::mutator::{HandleKind, RootSet, RootVisitor, Sources, TakenChunks};
use crate::policy::YoungPause;
use crate::report::Phase;
use crate::sync::lock;
use crate::tables::Youth;
use crate::verify;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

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
    pub(super) fn collect(&mut self, order: Order, batch: Vec<RegionId>) -> Outcome {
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

        if order.oldest != Youth::GEN2 {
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

    pub(super) fn bury(&mut self, mut deaths: Deaths) {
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
