//! Which pause is due, and which thread runs it.

use super::engine::Engine;
use super::helper::{close_if_due, finish_cycle};
use super::pressure::young_work;
use super::request::{Request, pause_for, pause_unless_claimed};
use super::room::restore_floor;
use crate::report::{Cause, Reason};
use crate::tables::Youth;

/// Does whatever a mutator was asked to yield for. The caller is outside every heap. Says what it
/// had to wait for, apart from pauses.
pub fn attend(engine: &Engine) -> Option<Cause> {
    let (budget, supply) = (&engine.budget, &engine.heaps.supply);
    close_if_due(engine);
    if budget.is_gen0_spent() {
        budget.renew(engine.situation());
    }
    // With more threads than cores, a pause waits for all that the last one kept waiting to get in.
    // Giving way lends them our core, and keeps gen0 from growing meanwhile.
    if due(engine).is_some()
        && !pause_unless_claimed(engine, || due(engine))
        && !engine.handshake.give_way()
    {
        // The other thread may be held up for any time, and the memory must last through that.
        let allowance = budget.gen0_budget().max((4 * budget.gen0_budget()).min(4 << 20));
        let allowance = allowance.min(supply.free_bytes() / 2) as u64;
        if let Some(request) = due(engine).filter(|_| budget.overrun() > Some(allowance)) {
            pause_for(engine, request);
        }
    }
    let mut cause = None;
    if let Some(trimming) = supply.due_trimming() {
        trimming.trim();
        cause = Some(Cause::Paging);
    }
    if budget.is_short(supply) {
        restore_floor(engine, 0);
        cause = Some(Cause::Room);
    } else if budget.is_exhausted() {
        // With no floor to fall below, nothing else keeps us from outrunning a cycle.
        finish_cycle(engine, engine.background.number(), || false);
        cause = Some(Cause::Room);
    }
    cause
}

/// The same for a thread that cannot collect, because it is inside another heap.
pub fn delegate(engine: &Engine, failed_bytes: usize) {
    let budget = &engine.budget;
    if failed_bytes != 0
        || budget.is_gen0_spent()
        || budget.is_short(&engine.heaps.supply)
        || budget.is_external_spent()
        || young_work(engine).0
        || budget.are_cards_spent()
    {
        engine.conductor.delegate(failed_bytes);
    }
}

fn due(engine: &Engine) -> Option<Request> {
    let Engine { budget, settings, .. } = engine;
    let (is_crowded, oldest) = young_work(engine);
    if settings.stress && engine.heaps.generations.allocated() != 0 {
        Some(stress_request(engine))
    } else if !budget.is_gen0_spent()
        && !budget.is_external_spent()
        && !budget.are_cards_spent()
        && !is_crowded
    {
        None
    } else if budget.is_whole() && (budget.is_gen0_spent() || !is_crowded) {
        Some(Request::Full(Reason::OldBudget))
    } else if engine.can_defragment() && engine.heaps.supply.is_scarce() {
        // A new cycle would give the batches up.
        Some(Request::Defragment)
    } else if budget.is_old_due() {
        Some(if settings.background { Request::OpenDue } else { Request::Full(Reason::OldBudget) })
    } else if budget.is_external_spent() {
        Some(Request::Young(Youth::GEN1, Reason::ExternalMemory))
    } else if engine.can_defragment() {
        Some(Request::Defragment)
    } else if is_crowded || oldest == Youth::GEN1 {
        Some(Request::Young(oldest, Reason::Allocation))
    } else {
        Some(Request::Due)
    }
}

/// Goes round every kind of collection, the dearer ones less often.
fn stress_request(engine: &Engine) -> Request {
    match engine.budget.pauses() % 97 {
        96 => Request::Full(Reason::Stress),
        _ if engine.can_defragment() => Request::Defragment,
        round if round % 16 == 15 && engine.settings.background => Request::OpenDue,
        round if round % 3 == 2 => Request::Young(Youth::GEN1, Reason::Stress),
        _ => Request::Young(Youth::GEN0, Reason::Stress),
    }
}
