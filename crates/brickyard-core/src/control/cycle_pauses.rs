//! The pauses that open and close background marking.

use super::collecting::{collect, young_order};
use super::pause::Pause;
use crate::collect::Order;
use crate::mutator::RootSet;
use crate::report::{CycleSpan, Phase, Reason};
use crate::tables::Youth;
use crate::verify;
use std::time::{Duration, Instant};

/// No cycle is running.
pub fn open_cycle(pause: &mut Pause, span: Option<CycleSpan>) {
    let Pause { engine, stopped, sources, workshop, .. } = *pause;
    let (heaps, walk) = (&engine.heaps, pause.walk());
    pause.record.reason = Reason::BackgroundStart;
    engine.batches.abandon(stopped, heaps);
    let order = Order { demote_from: None, ..young_order(pause, Youth::GEN1, true) };
    collect(pause, order, Vec::new());
    let (batch_bytes, _) = engine.budget.batch_limits();
    workshop.handles.retire(&engine.handles);
    pause.record.time(Phase::Roots, |record| {
        let sparse = engine.background.sweeping.take_sparse(heaps);
        engine.batches.choose(stopped, heaps, sparse, batch_bytes);
        let chunks = engine.handles.take(stopped, Youth::GEN2);
        let roots = RootSet::gather(walk, Youth::GEN2, sources, &chunks);
        record.roots_scanned += roots.examined;
        // SAFETY: no cycle is running, and all that was young has just been tenured.
        unsafe { engine.background.open(stopped, engine.context(), &roots) };
        engine.handles.refile(chunks, &heaps.space.youth);
    });
    engine.budget.cancel_debt();
    engine.reporting.begin_cycle(span);
}

/// Marking is running. If the barrier's last buffers lead to more than fits in a pause, it simply goes on.
pub fn close_marking(pause: &mut Pause) {
    let Pause { engine, stopped, .. } = *pause;
    let (background, context) = (&engine.background, engine.context());
    (pause.record.reason, pause.record.generation) = (Reason::BackgroundEnd, 2);
    let deadline = Instant::now() + (engine.settings.pause_goal / 8).min(Duration::from_millis(1));
    pause.record.time(Phase::Mark, |_| {
        loop {
            background.step(stopped.as_inside(), context, |_| Instant::now() >= deadline);
            let space = &engine.heaps.space;
            if !(background.has_run_dry() && background.marking.wake_ephemerons(stopped, space)) {
                break;
            }
        }
    });
    let closed =
        pause.record.time(Phase::Weak, |record| background.close_marking(stopped, context, record));
    let Some(deaths) = closed else { return };
    pause.bury(deaths);
    if engine.settings.verify {
        let (walk, roots) = (pause.walk(), pause.all_roots());
        pause.record.time(Phase::Verify, |_| verify::check_background_marks(walk, &roots));
    }
    // SAFETY: marking has just been closed.
    unsafe { background.start_sweep(stopped, &engine.heaps) };
    engine.budget.cancel_debt();
}
