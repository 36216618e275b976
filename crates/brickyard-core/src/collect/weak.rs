//! What happens in a pause once the strong references have been followed, in this order:
//!
//! 1. Ephemerons with live keys keep their values, until nothing changes.
//! 2. Short weak references to the unreached are cleared.
//! 3. Unreached objects with finalizers are *revived*, with all that they reach. The short weak
//!    references among all that are cleared too, unless their targets were reached before.
//! 4. Long weak references and ephemerons to the still unreached are cleared.
//! 5. Dead values that own resources are copied out, to be dropped after the pause.
//!
//! The background cycle takes the same steps beside the mutators: see its `ledger`.

use super::remains::Remains;
use super::tracer::Tracer;
use super::weak_object::{WaitingEphemerons, WeakObject};
use crate::heap::Stopped;
use crate::mutator::{DeathHook, OnDeath, TakenHooks};
use crate::object::{Object, ObjectSet, Weakness};

/// Most ephemerons are settled by a few passes over them all, which are cheaper than an index.
const PLAIN_PASSES: usize = 3;

#[derive(Default)]
pub struct Deaths {
    /// Finalizers whose objects were revived; the caller must root them before the restart.
    pub finalizable: Vec<DeathHook>,
    pub remains: Remains,
}

/// The weak objects that have been neither kept nor cleared yet.
#[derive(Default)]
struct Undecided {
    short: Vec<WeakObject>,
    long: Vec<WeakObject>,
    ephemerons: Vec<WeakObject>,
    waiting: WaitingEphemerons,
}

impl Undecided {
    /// Traces to a fixed point, and passes on what the tracer logs meanwhile.
    fn settle(&mut self, tracer: &mut impl Tracer, mut on_logged: impl FnMut(&[Object])) {
        for pass in 0.. {
            tracer.finish();
            let (found, mut candidates) = (tracer.found(), std::mem::take(&mut self.ephemerons));
            // SAFETY: the tracer lists weak objects, at the place where they stay for this phase.
            let listed = found.weak.drain(..).map(|weak| unsafe { WeakObject::new(weak) });
            listed.for_each(|weak| match weak.weakness() {
                Weakness::Short => self.short.push(weak),
                Weakness::Long => self.long.push(weak),
                Weakness::Ephemeron => candidates.push(weak),
            });
            if let Some(log) = &mut found.log {
                on_logged(log);
                log.drain(..).for_each(|key| candidates.extend(self.waiting.wake(key)));
            } else if pass == PLAIN_PASSES {
                found.log = Some(Vec::new());
            }
            let mut has_kept = false;
            for ephemeron in candidates {
                if !tracer.is_unreached(ephemeron.key()) {
                    ephemeron.keep(tracer);
                    has_kept = true;
                } else if pass < PLAIN_PASSES {
                    self.ephemerons.push(ephemeron);
                } else {
                    self.waiting.insert(ephemeron);
                }
            }
            if !has_kept {
                return;
            }
        }
    }

    fn revive(&mut self, tracer: &mut impl Tracer, finalizable: &[DeathHook]) {
        let mut revived = ObjectSet::default();
        tracer.found().log = Some(Vec::new());
        finalizable.iter().for_each(|hook| tracer.reach(hook.object));
        self.settle(tracer, |logged| revived.extend(logged.iter().copied()));
        self.short.drain(..).for_each(|weak| conclude_short(weak, tracer, &revived));
    }
}

/// Clears or keeps a short weak reference, for which being `revived` is not being alive.
pub fn conclude_short(weak: WeakObject, tracer: &mut impl Tracer, revived: &ObjectSet) {
    if revived.has_target_of(weak.key()) {
        weak.clear();
    } else {
        weak.conclude(tracer);
    }
}

/// Deals with the tracer's weak objects and with `hooks`, which is left with those that go on.
///
/// # Safety
/// No other thread traces, and all that is strongly reachable has been reached.
pub unsafe fn process(_: Stopped, tracer: &mut impl Tracer, hooks: &mut TakenHooks) -> Deaths {
    tracer.found().weak.sort_unstable();
    tracer.found().weak.dedup();
    let mut undecided = Undecided::default();
    undecided.settle(tracer, |_| {});
    undecided.short.drain(..).for_each(|weak| weak.conclude(tracer));

    let is_due = |hook: &mut DeathHook| {
        matches!(hook.action, OnDeath::Finalize(_)) && tracer.is_unreached(hook.object.into())
    };
    let finalizable: Vec<_> = hooks.listed.extract_if(.., is_due).collect();
    if !finalizable.is_empty() {
        undecided.revive(tracer, &finalizable);
    }
    tracer.found().log = None;

    let Undecided { long, ephemerons, mut waiting, .. } = undecided;
    let rest = long.into_iter().chain(ephemerons).chain(std::iter::from_fn(|| waiting.pop()));
    rest.for_each(|weak| weak.conclude(tracer));

    let mut remains = Remains::default();
    let is_dead = |object: Object| tracer.is_unreached(object.into());
    // SAFETY: nothing more will be reached, so the unreached are dead; and none is freed yet.
    let mut bury = |hook| unsafe { remains.add(hook) };
    for object in std::mem::take(&mut hooks.drops).into_objects() {
        match is_dead(object) {
            true => bury(DeathHook { object, action: OnDeath::Drop }),
            false => _ = hooks.drops.insert(object),
        }
    }
    hooks.listed.extract_if(.., |hook| is_dead(hook.object)).for_each(bury);
    Deaths { finalizable, remains }
}
