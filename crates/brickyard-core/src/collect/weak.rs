//! What happens in a pause once the strong references have been followed, in this order:
//!
//! 1. Finalizers keep their data, and ephemerons with live keys their values, until nothing changes.
//! 2. Short weak references to the unreached are cleared.
//! 3. Unreached objects with finalizers are *revived*, with all that they reach. The short weak
//!    references among all that are cleared too, unless their targets were reached before.
//! 4. Long weak references and ephemerons to the still unreached are cleared.
//! 5. Dead values that own resources are copied out, to be dropped after the pause. Those that there
//!    is no room for stay in the heap, as *overdue*.
//!
//! The workers share all but the last. The background cycle takes the same steps beside the mutators:
//! see its `ledger`.

use super::crew::Crew;
use super::marker::WORK_PER_OBJECT;
use super::remains::{Remains, sever};
use super::tracer::Tracer;
use super::undecided::Undecided;
use crate::heap::Stopped;
use crate::memory::Span;
use crate::mutator::{DeathHook, FinalizerPacket, TakenHooks};
use crate::object::{Object, ObjectSet};
use crate::sync::{Mutex, lock};
use std::mem::take;

#[derive(Default)]
pub struct Deaths {
    /// Finalizers whose objects were revived; the caller must root them before the restart.
    pub finalizable: Vec<FinalizerPacket>,
    pub remains: Remains,
    /// Dead values that have been kept, with no references, and have lost their hooks.
    pub overdue: ObjectSet,
    /// How many weak objects and hooks were looked at.
    pub examined: usize,
}

/// How much there is to be dealt with, and with how much memory.
pub struct Extent {
    pub condemned_regions: usize,
    /// What the copies of dead values may take.
    pub room: usize,
    pub heap: Span,
}

/// Deals with the tracers' weak objects and with `hooks`, which is left with those that go on.
///
/// # Safety
/// The crew is idle, and all that is strongly reachable has been reached.
pub unsafe fn process(
    _: Stopped,
    crew: &mut Crew,
    hooks: &mut TakenHooks,
    extent: Extent,
) -> Deaths {
    let (mut undecided, examined) = (Undecided::new(crew, extent.condemned_regions), hooks.len());
    undecided.trace(crew, hooks.finalizers.iter_mut().collect(), |tracer, packet| {
        tracer.found().work += packet.len() * WORK_PER_OBJECT / 4;
        packet.iter().filter_map(|hook| hook.data()).for_each(|data| tracer.reach(data));
    });
    undecided.conclude_short(crew);

    let mut finalizable = select_due(crew, &mut hooks.finalizers);
    if !finalizable.is_empty() {
        undecided.begin_reviving(crew);
        undecided.trace(crew, finalizable.iter_mut().collect(), |tracer, packet| {
            packet.iter().for_each(|hook| tracer.reach(hook.object));
        });
        undecided.conclude_short(crew);
    }
    let examined = examined + undecided.count;
    undecided.conclude(crew);

    // SAFETY: nothing more will be reached, so the unreached are dead; and none is freed yet.
    let (remains, overdue) = crew.with_tracer(0, |tracer| unsafe { bury(tracer, hooks, &extent) });
    let mut kept = ObjectSet::default();
    let (parts, kept_parts) = (overdue.into_regions().collect(), Mutex::new(&mut kept));
    let keep = |_, tracer: &mut dyn Tracer, part: ObjectSet| {
        lock(&kept_parts).extend(part.into_objects().inspect(|&object| tracer.reach(object)));
    };
    crew.trace(parts, keep, |_, _| {});
    Deaths { finalizable, remains, overdue: kept, examined }
}

/// Takes out the finalizers whose objects are unreached.
fn select_due(crew: &mut Crew, packets: &mut [FinalizerPacket]) -> Vec<FinalizerPacket> {
    let all_due = Mutex::new(Vec::new());
    crew.look(packets.iter_mut().collect(), |_, tracer, packet| {
        tracer.found().work += packet.len() * WORK_PER_OBJECT;
        let is_due = |object: Object| tracer.is_unreached(object.into());
        let due = match packet.iter().all(|hook| is_due(hook.object)) {
            true => take(packet),
            false => packet.extract_if(.., |hook| is_due(hook.object)).collect(),
        };
        if !due.is_empty() {
            lock(&all_due).push(due);
        }
    });
    take(&mut *lock(&all_due))
}

/// Takes the hooks of the dead. Returns their remains, and the values that there was no room for.
///
/// # Safety
/// The unreached are dead, and are still there.
unsafe fn bury(
    tracer: &dyn Tracer,
    hooks: &mut TakenHooks,
    extent: &Extent,
) -> (Remains, ObjectSet) {
    let (mut remains, mut overdue) = (Remains::within(extent.room), ObjectSet::default());
    let is_dead = |object: Object| tracer.is_unreached(object.into());
    // SAFETY: it is called only for the dead, which are there.
    let mut bury = |hook: DeathHook| unsafe {
        if !remains.add(hook) {
            sever(hook.object, extent.heap);
            overdue.insert(hook.object);
        }
    };
    let drops = take(&mut hooks.drops).into_objects();
    hooks
        .drops
        .extend(drops.filter(|&object| {
            is_dead(object).then(|| bury(DeathHook::for_drop(object))).is_none()
        }));
    hooks.listed.extract_if(.., |hook| is_dead(hook.object)).for_each(bury);
    (remains, overdue)
}
