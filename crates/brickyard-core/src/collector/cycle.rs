//! The pauses that open and close background marking.

use super::pause::Pause;
use super::shared::Shared;
use crate::collect::Order;
use crate::report::{Phase, Reason};
use crate::sync::lock;
use crate::tables::Youth;
use crate::verify;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

impl Pause<'_> {
    pub(super) fn open_cycle(&mut self) {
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
    pub(super) fn close_marking(&mut self) {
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
}
