//! The collections that a pause can run, each with its roots, its checks and what is learnt from it.

use super::pause::Pause;
use crate::collect::background::Stage;
use crate::collect::{Collection, Gang, Order, Referrers, Survival, Whereabouts};
use crate::heap::settled;
use crate::memory::{REGION_SIZE, RegionId};
use crate::mutator::RootSet;
use crate::policy::{Young, YoungPause};
use crate::report::{PauseRecord, Phase, Reason};
use crate::sync::lock;
use crate::tables::Youth;
use crate::verify;
use std::time::{Duration, Instant};

/// Marking that is done alone before the other workers are woken: about what waking them takes.
/// Under the verifier it is little, so that the parallel paths are checked on small heaps too.
const ALONE: usize = 128 << 10;
const ALONE_WHILE_VERIFYING: usize = 2 << 10;
/// The most times that a full collection is repeated for want of memory for its plug trees.
const MOST_ROUNDS: usize = 12;

/// `batch` is the regions of gen2 that come along.
pub fn young_order(pause: &Pause, oldest: Youth, tenure: bool, batch: &[RegionId]) -> Order {
    let (engine, heaps) = (pause.engine, &pause.engine.heaps);
    let gaps = heaps.gaps(Youth::GEN2).bytes();
    // The pacer counts on the gaps, so they must be used before the regions run out.
    let fill_gaps = oldest != Youth::GEN0
        && (gaps != 0 && heaps.supply.is_scarce()
            || gaps >= (heaps.generations.size(2) / 8).max(1 << 20));
    let batch = batch.iter().map(|&region| heaps.space.region(region).live()).sum();
    Order {
        mover: engine.budget.choose_mover(engine.situation(), oldest, fill_gaps && tenure, batch),
        oldest,
        tenure,
        demote_from: Some(Youth::GEN1),
        dense: REGION_SIZE * 3 / 4,
        fill_gaps,
        marking: engine.background.stage() == Stage::Marking,
        alone: if engine.settings.verify { ALONE_WHILE_VERIFYING } else { ALONE },
    }
}

pub fn collect(pause: &mut Pause, order: Order, batch: Vec<RegionId>) -> Survival {
    let Pause { engine, stopped, sources, workshop, .. } = *pause;
    let (heaps, walk) = (&engine.heaps, pause.walk());
    let born_old = heaps.generations.take_born_old(stopped);
    let (record, began, allocated) =
        (&mut *pause.record, Instant::now(), heaps.generations.allocated() + born_old);
    record.generation =
        if order.oldest == Youth::GEN2 { 2 } else { order.oldest.generation().min(1) as u8 };
    let workers = engine.budget.active_heaps();
    let mut gang = Gang::new(&engine.workers, workers, engine.settings.cpus, record.start);
    let (collection, chunks, roots, mut hooks) = record.time(Phase::Roots, |_| {
        let collection =
            Collection::new(stopped, heaps, &engine.batches, &workshop.scratch, order, batch);
        let chunks = engine.handles.take(stopped, order.oldest);
        let mut roots = RootSet::gather(walk, order.oldest, sources, &chunks);
        engine.resting.wake(order.oldest);
        engine.resting.gather(walk, order.oldest, &mut roots);
        (collection, chunks, roots, engine.take_hooks(order.oldest))
    });
    record.roots_scanned += roots.examined;
    let before_verifying = Instant::now();
    let expected = engine.settings.verify.then(|| {
        // A handle may be dropped at any moment, so those that the collection has seen count too.
        let mut all = RootSet::gather_all(walk, sources, &engine.handles);
        engine.resting.gather_all(walk, &mut all);
        all.add_all(&roots);
        record.time(Phase::Verify, |_| verify::Expected::trace(walk, order.oldest, &all))
    });
    let mut verifying = before_verifying.elapsed();
    let check_marks = |record: &mut PauseRecord, whereabouts: Whereabouts| {
        if let Some(expected) = expected {
            let began = Instant::now();
            record.time(Phase::Verify, |_| expected.check(whereabouts));
            verifying += began.elapsed();
        }
    };
    // SAFETY: the roots and hooks were taken for the generations that the order condemns.
    let mut outcome = unsafe {
        collection.run(
            Referrers { roots: &roots, hooks: &mut hooks, host: engine.host },
            &mut gang,
            record,
            check_marks,
        )
    };
    lock(&engine.death_hooks).refile_finalizers(std::mem::take(&mut hooks.finalizers));
    lock(&engine.death_hooks).refile(hooks.into_hooks());
    engine.handles.refile(chunks, &heaps.space.youth);
    engine.resting.refile(walk);
    engine.context().bury(stopped, &gang, outcome.deaths);
    record.workers = gang.dismiss();

    if order.oldest != Youth::GEN2 {
        outcome.survival.by_generation[0] += born_old;
        outcome.survival.born_old = born_old;
        let young = YoungPause {
            time: began.elapsed().saturating_sub(verifying),
            since_last: Duration::ZERO,
            allocated,
            was_spent: engine.budget.is_gen0_spent() && allocated != 0,
            survived: outcome.survival.by_generation,
            roots: roots.examined,
            cards: record.cards_scanned,
        };
        let kept = (order.oldest == Youth::GEN0).then_some(record.cards_kept);
        engine.budget.learn_from_young(began, young, outcome.survival, kept);
    }
    outcome.survival
}

/// Whichever young collection the policy chooses.
pub fn collect_as_due(pause: &mut Pause) {
    let engine = pause.engine;
    if engine.heaps.generations.is_pretenuring() {
        // There is nothing young to learn from: the pause only brings gen0 back.
        collect(pause, young_order(pause, Youth::GEN0, false, &[]), Vec::new());
        return engine.budget.stop_pretenuring();
    }
    let kind = engine.budget.choose_young(engine.situation(), false);
    let oldest = if kind == Young::Gen0 { Youth::GEN0 } else { Youth::GEN1 };
    collect_young(pause, kind, oldest, Vec::new());
}

/// Collects gen1 and the next batch.
pub fn defragment(pause: &mut Pause) {
    let engine = pause.engine;
    match engine.batches.take_next(pause.stopped, &engine.heaps) {
        Some((oldest, batch)) => {
            pause.record.reason = Reason::Defragment;
            collect_young(
                pause,
                engine.budget.choose_young(engine.situation(), true),
                oldest,
                batch,
            );
        }
        None => collect_as_due(pause),
    }
}

/// Collects as the tenuring policy chose, and tells it what came of that.
fn collect_young(pause: &mut Pause, kind: Young, oldest: Youth, batch: Vec<RegionId>) {
    let budget = &pause.engine.budget;
    let (was_spent, were_cards_spent) = (budget.is_gen0_spent(), budget.are_cards_spent());
    let mut order = young_order(pause, oldest, kind == Young::Tenure, &batch);
    order.demote_from.take_if(|_| budget.expects_to_pretenure());
    let (survival, mut before) = (collect(pause, order, batch), pause.record.before);
    before[0] += survival.born_old;
    if was_spent || were_cards_spent && before[0] >= REGION_SIZE {
        budget.learn_survival(pause.engine.situation(), kind, before, survival.by_generation);
    }
}

pub fn collect_full(pause: &mut Pause, reason: Reason) {
    let Pause { engine, stopped, .. } = *pause;
    let (background, context) = (&engine.background, engine.context());
    pause.record.reason = reason;
    let ended = match background.stage() {
        Stage::Idle => None,
        Stage::Marking => Some(background.abandon_marking(stopped, context)),
        // An ambiguous root could revive unswept garbage, so the sweep is finished first.
        Stage::Sweeping => pause.record.time(Phase::Compact, |_| {
            let step = background.step(stopped.as_inside(), context, |_| false);
            Some(step.ended.expect("no other sweeper runs in a pause"))
        }),
    };
    ended.into_iter().for_each(|cycle| engine.end_cycle(cycle));
    engine.batches.abandon(stopped, &engine.heaps);
    settled::unsettle_all(stopped, &engine.heaps.space);
    let is_last_resort = reason == Reason::LastResort;
    let order = Order {
        demote_from: is_last_resort.then_some(Youth::GEN2),
        dense: REGION_SIZE / 128 * if reason == Reason::OldBudget { 108 } else { 127 },
        fill_gaps: false,
        ..young_order(pause, Youth::GEN2, true, &[])
    };
    // What one round frees is memory for the next one's plug trees.
    let mut survival = collect(pause, order, Vec::new());
    for _ in 1..MOST_ROUNDS {
        if survival.uncompacted == 0 {
            break;
        }
        let free = engine.heaps.supply.free_bytes();
        pause.workshop.handles.retire(&engine.handles);
        survival = collect(pause, order, Vec::new());
        if engine.heaps.supply.free_bytes() < free + REGION_SIZE {
            break;
        }
    }
    let live = survival.by_generation.iter().sum();
    engine.heaps.supply.note_swept();
    if engine.heaps.supply.is_cramped() || is_last_resort {
        pause.record.time(Phase::Finish, |_| engine.heaps.hollow_out(stopped));
    }
    engine.budget.learn_from_full(engine.situation(), live);
    if is_last_resort {
        engine.shortage.count_last_resort(&engine.budget);
    }
}
