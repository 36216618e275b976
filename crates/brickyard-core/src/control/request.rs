//! Asking for a collecting pause, and what each request comes to once the world has stopped.

use super::collecting::{collect, collect_as_due, collect_full, defragment, young_order};
use super::cycle_pauses::{close_marking, open_cycle};
use super::engine::Engine;
use super::pause::{Pause, with_world_stopped};
use super::shortage::Seen;
use crate::collect::abort_on_panic;
use crate::collect::background::Stage;
use crate::heap::settled::Settle;
use crate::report::{CycleSpan, Phase, Reason};
use crate::sync::lock;
use crate::tables::Youth;
use crate::verify;

/// For a host the conductor only gives memory back, and so is not started for less than this.
const WORTH_A_THREAD: usize = 8 << 20;

/// What a pause is asked to do. If that is no longer possible once the world has stopped, it does
/// the nearest young collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// Whichever young collection the policy chooses.
    Due,
    /// Exactly this generation.
    Young(Youth, Reason),
    /// Open a background cycle, which may be partial.
    OpenDue,
    /// Open a whole one.
    Open,
    /// The same, if the last cycle is still the one with this number.
    OpenAfter(u64),
    /// Close background marking.
    Close,
    /// Collect gen1 and the next batch.
    Defragment,
    /// The same, if just so many are left: another thread's pause may have made the room.
    DefragmentFrom(usize),
    Full(Reason),
    /// A full collection that also gives back the spare pages between objects that never move.
    Trim,
    /// A full collection for `needed` bytes, unless what has happened since `seen` makes it needless.
    LastResort {
        needed: usize,
        seen: Seen,
    },
}

/// Runs a collecting pause. The caller is outside every heap.
pub fn pause_for(engine: &Engine, request: Request) {
    pause_then(engine, request, || {});
}

/// `before_restart` runs once the work is done.
pub fn pause_then(engine: &Engine, request: Request, before_restart: impl FnOnce()) {
    let reporter = &engine.reporting.reporter;
    let opens = matches!(request, Request::OpenDue | Request::Open | Request::OpenAfter(_));
    let mut cycle_span = opens.then(|| reporter.open_cycle());
    with_world_stopped(engine, Reason::Allocation, |pause| {
        abort_on_panic(|| carry_out(pause, request, &mut cycle_span));
        before_restart();
    });
    cycle_span.into_iter().for_each(|unused| reporter.discard_cycle(unused));
    engine.reporting.close_cycle_spans();
    if engine.host.is_none() || engine.heaps.supply.committed_bytes() >= WORTH_A_THREAD {
        engine.conductor.notice_pause(opens);
    }
}

/// Runs the pause that `due` names, unless another thread is about to run one.
///
/// Nobody waits for that other thread: it may be in a subscriber, waiting for a lock that the
/// caller holds. The caller goes on allocating until it is stopped, or has overrun too far.
pub fn pause_unless_claimed(engine: &Engine, due: impl FnOnce() -> Option<Request>) -> bool {
    if !engine.budget.claim_pause() {
        return false;
    }
    let request = due();
    match request {
        Some(request) => pause_then(engine, request, || engine.budget.release_claim()),
        None => engine.budget.release_claim(),
    }
    request.is_some()
}

fn carry_out(pause: &mut Pause, request: Request, cycle_span: &mut Option<CycleSpan>) {
    let engine = pause.engine;
    let Engine { background, budget, heaps, shortage, .. } = engine;
    let stage = background.stage();
    verify_heap(pause);
    match request {
        Request::Close if stage == Stage::Marking => close_marking(pause),
        Request::OpenDue if stage == Stage::Idle => open_cycle(
            pause,
            budget.settle_due(&engine.settings, background.number()),
            cycle_span.take(),
        ),
        Request::Open if stage == Stage::Idle => {
            let settle =
                if engine.settings.partial_cycles { Settle::Stable } else { Settle::Nothing };
            open_cycle(pause, settle, cycle_span.take())
        }
        Request::OpenAfter(cycle) if stage == Stage::Idle && background.number() == cycle => {
            open_cycle(pause, Settle::Nothing, cycle_span.take())
        }
        Request::Defragment if engine.can_defragment() => defragment(pause),
        Request::DefragmentFrom(left)
            if engine.can_defragment() && engine.batches.len() == left =>
        {
            defragment(pause)
        }
        Request::Full(reason) => collect_full(pause, reason),
        Request::Trim => {
            collect_full(pause, Reason::Requested);
            heaps.hollow_out(pause.stopped);
        }
        Request::LastResort { needed, seen }
            if shortage.wants_last_resort(budget, &heaps.supply, needed, seen) =>
        {
            collect_full(pause, Reason::LastResort)
        }
        Request::Young(oldest, reason) => {
            pause.record.reason = reason;
            collect(pause, young_order(pause, oldest, false, &[]), Vec::new());
        }
        _ => collect_as_due(pause),
    }
    if matches!(request, Request::Young(..))
        || pause.record.generation == 2 && request != Request::Close
    {
        budget.stop_pretenuring();
    }
    // A pause that collects nothing has learnt nothing, and leaves the mode as it is.
    if pause.record.reason != Reason::BackgroundEnd {
        let was_whole = pause.record.generation == 2;
        budget.learn_census(
            engine.situation(),
            pause.walk(),
            pause.record.roots_scanned,
            was_whole,
        );
        heaps.set_pretenuring(
            pause.stopped,
            budget.wants_pretenuring() && engine.batches.is_empty(),
        );
    }
    match pause.record.reason {
        Reason::BackgroundEnd => budget.go_on(engine.situation()),
        reason => budget.end_collection(
            engine.situation(),
            pause.allocating,
            reason == Reason::LastResort,
        ),
    }
    heaps.supply.set_strict(budget.is_exhausted());
    shortage.note_room(budget, &heaps.supply);
    verify_heap(pause);
}

fn verify_heap(pause: &mut Pause) {
    let engine = pause.engine;
    if engine.settings.verify {
        let marking = engine.background.stage() == Stage::Marking;
        let (walk, roots) = (pause.walk(), pause.all_roots());
        let check = |_: &mut _| {
            verify::check_heap(walk, &engine.batches, &roots, marking);
            verify::check_finalizers(walk, &lock(&engine.death_hooks));
        };
        pause.record.time(Phase::Verify, check);
    }
}
