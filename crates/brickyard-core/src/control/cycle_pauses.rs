//! The pauses that open and close background marking.

use super::collecting::{collect, young_order};
use super::pause::Pause;
use crate::collect::Order;
use crate::heap::settled::{self, Settle};
use crate::mutator::RootSet;
use crate::report::{CycleSpan, Phase, Reason};
use crate::tables::Youth;
use crate::verify;
use std::time::{Duration, Instant};

/// How many weak objects, finalizers and handles a closing pause looks at before it lets marking go on.
const MOST_EXAMINED: usize = 16 << 10;

/// No cycle is running.
pub fn open_cycle(pause: &mut Pause, settle: Settle, span: Option<CycleSpan>) {
    let Pause { engine, stopped, sources, workshop, .. } = *pause;
    let (heaps, walk) = (&engine.heaps, pause.walk());
    pause.record.reason = Reason::BackgroundStart;
    engine.batches.abandon(stopped, heaps);
    let order = Order { demote_from: None, ..young_order(pause, Youth::GEN1, true, &[]) };
    collect(pause, order, Vec::new());
    let (limits, lacking) =
        (engine.budget.batch_limits(), engine.budget.lacking(engine.situation()));
    workshop.handles.retire(&engine.handles);
    pause.record.time(Phase::Roots, |record| {
        engine.budget.begin_cycle(settled::prepare_cycle(stopped, heaps, settle));
        engine.batches.choose(stopped, heaps, lacking, limits);
        let chunks = engine.handles.open_snapshot(stopped);
        let mut roots = RootSet::gather(walk, Youth::GEN2, sources, &chunks);
        engine.resting.gather(walk, Youth::GEN2, &mut roots);
        engine.resting.open_snapshot();
        record.roots_scanned += roots.examined;
        // SAFETY: no cycle is running, and all that was young has just been tenured.
        unsafe {
            engine.background.open(stopped, engine.context(), &roots, engine.settings.verify)
        };
        engine.handles.refile(chunks, &heaps.space.youth);
    });
    engine.reporting.begin_cycle(span);
}

/// Marking is running. If what is left of it does not fit in a pause, it simply goes on.
pub fn close_marking(pause: &mut Pause) {
    let Pause { engine, stopped, .. } = *pause;
    let (background, context) = (&engine.background, engine.context());
    (pause.record.reason, pause.record.generation) = (Reason::BackgroundEnd, 2);
    let deadline = Instant::now() + (engine.settings.pause_goal / 8).min(Duration::from_millis(1));
    let before = background.marking.examined();
    let is_spent =
        || Instant::now() >= deadline || background.marking.examined() - before >= MOST_EXAMINED;
    let step = || background.step(stopped.as_inside(), context, |_| is_spent());
    pause.record.time(Phase::Mark, |_| step());
    let has_closed = pause.record.time(Phase::Weak, |_| {
        while !background.close_marking(stopped) {
            // Under the verifier every phase runs beside the mutators, so that small heaps check that too.
            if is_spent() || engine.settings.verify {
                return false;
            }
            step();
        }
        true
    });
    pause.record.roots_scanned += background.marking.examined() - before;
    if !has_closed {
        return;
    }
    if engine.settings.verify {
        let (walk, roots) = (pause.walk(), pause.all_roots());
        pause.record.time(Phase::Verify, |_| verify::check_background_marks(walk, &roots));
    }
    // SAFETY: marking has just been closed.
    unsafe { background.start_sweep(stopped, &engine.heaps) };
}
