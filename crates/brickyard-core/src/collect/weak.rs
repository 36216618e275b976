//! What happens once the strong references have been followed, in this order:
//!
//! 1. Ephemerons with live keys keep their values, until nothing changes.
//! 2. Short weak references to the unmarked are cleared.
//! 3. Unmarked objects with finalizers are kept, with all that they reach.
//! 4. Long weak references and ephemerons to the still unmarked are cleared.
//! 5. Dead values that own resources are copied out, to be dropped after the pause.

use super::tracer::Tracer;
use crate::heap::Stopped;
use crate::memory::Address;
use crate::mutator::{DeathHook, OnDeath};
use crate::object::{HEADER, Kind, Object, Weakness, Word};
use crate::report::contain;
use std::alloc;
use std::any::Any;
use std::collections::HashMap;

/// A dead object's payload, moved out of the heap. Dropping this drops the value.
pub struct DeadValue {
    copy: Address,
    shape: alloc::Layout,
    drop: unsafe fn(*mut u8),
}

impl DeadValue {
    /// # Safety
    /// The object is there, is never used again, and has not been dropped.
    unsafe fn take(object: Object) -> Option<Self> {
        // SAFETY: the object is there, a payload is never empty, and the copy is as large.
        unsafe {
            let (layout, size) = (object.layout(), object.size() - HEADER);
            let drop = layout.drop?;
            let shape = alloc::Layout::from_size_align(size, layout.align.max(HEADER)).ok()?;
            let copy = alloc::alloc(shape);
            if copy.is_null() {
                alloc::handle_alloc_error(shape);
            }
            copy.copy_from_nonoverlapping(object.as_ptr().as_ptr(), size);
            Some(Self { copy: Address::from_ptr(copy), shape, drop })
        }
    }
}

impl Drop for DeadValue {
    fn drop(&mut self) {
        let (drop, copy) = (self.drop, self.copy);
        // The panic hook has reported it, and the other values must still be dropped.
        // SAFETY: the copy is the only owner of the value.
        contain(|| unsafe { drop(copy.as_ptr()) });
        // SAFETY: it was allocated with this shape.
        unsafe { alloc::dealloc(copy.as_ptr(), self.shape) };
    }
}

/// What is left to do for a dead object, outside the pause.
pub enum Doomed {
    Value(#[expect(dead_code, reason = "held for its drop")] DeadValue),
    External(usize),
}

impl Doomed {
    /// # Safety
    /// The hook's object is there, and is never used again.
    pub unsafe fn new(hook: DeathHook) -> Option<Self> {
        match hook.action {
            // SAFETY: the object is dead, and has only one such hook.
            OnDeath::Drop => unsafe { DeadValue::take(hook.object) }.map(Self::Value),
            OnDeath::External(bytes) => Some(Self::External(bytes)),
            OnDeath::Finalize(_) => None,
        }
    }
}

#[derive(Default)]
pub struct Deaths {
    /// Kept alive for these finalizers; the caller must root them before the restart.
    pub finalizable: Vec<(Object, Box<dyn Any + Send>)>,
    pub doomed: Vec<Doomed>,
}

/// # Safety
/// `weak` is a weak object.
pub unsafe fn weakness(weak: Object) -> (Weakness, Word) {
    // SAFETY: every weak object has a key in its first slot.
    match unsafe { (weak.layout().kind, weak.slot(0).load()) } {
        (Kind::Weak(weakness), key) => (weakness, key),
        _ => unreachable!("only weak objects are listed as such"),
    }
}

/// Keeps what a weak object with a live key holds.
///
/// # Safety
/// `weak` is a weak object.
pub unsafe fn keep(tracer: &mut impl Tracer, weak: Object) {
    tracer.follow(weak.slot(0));
    // SAFETY: the caller's promise.
    if unsafe { weakness(weak) }.0 == Weakness::Ephemeron {
        tracer.follow(weak.slot(1));
    }
}

/// Marks to a fixed point. Weak objects wait under their key until it is marked, so that a chain
/// takes linear work in any order.
///
/// # Safety
/// Only weak objects are waiting.
unsafe fn settle(tracer: &mut impl Tracer, waiting: &mut HashMap<Object, Vec<Object>>) {
    loop {
        tracer.found().log =
            (!waiting.is_empty()).then(|| tracer.found().log.take().unwrap_or_default());
        tracer.finish();
        let mut woken = std::mem::take(&mut tracer.found().weak);
        for marked in tracer.found().log.iter_mut().flat_map(|log| log.drain(..)) {
            woken.extend(waiting.remove(&marked).into_iter().flatten());
        }
        if woken.is_empty() {
            tracer.found().log = None;
            return;
        }
        for weak in woken {
            // SAFETY: the tracer lists only weak objects.
            unsafe {
                match weakness(weak).1 {
                    key if tracer.is_unreached(key) => {
                        waiting.entry(Object::referred_to_by(key)).or_default().push(weak)
                    }
                    _ => keep(tracer, weak),
                }
            }
        }
    }
}

/// Deals with the tracer's weak objects and with `hooks`, which is left with those that go on.
///
/// # Safety
/// No other thread traces, and all that is strongly reachable has been reached.
pub unsafe fn process(_: Stopped, tracer: &mut impl Tracer, hooks: &mut Vec<DeathHook>) -> Deaths {
    let (mut waiting, mut deaths) = (HashMap::new(), Deaths::default());
    tracer.found().weak.sort_unstable();
    tracer.found().weak.dedup();
    // SAFETY: only weak objects wait, and the unmarked at the end are dead.
    unsafe {
        settle(tracer, &mut waiting);
        for weaks in waiting.values_mut() {
            let short = weaks.extract_if(.., |&mut weak| weakness(weak).0 == Weakness::Short);
            short.for_each(|weak| weak.slot(0).store(Word::NULL));
        }

        let is_due = |hook: &mut DeathHook| {
            matches!(hook.action, OnDeath::Finalize(_)) && tracer.is_unreached(hook.object.into())
        };
        for hook in hooks.extract_if(.., is_due) {
            if let OnDeath::Finalize(finalizer) = hook.action {
                deaths.finalizable.push((hook.object, finalizer));
            }
        }
        deaths.finalizable.iter().for_each(|&(object, _)| tracer.reach(object));
        settle(tracer, &mut waiting);

        for weak in waiting.into_values().flatten() {
            weak.for_each_slot(|slot| slot.store(Word::NULL));
        }
        let dead = hooks.extract_if(.., |hook| tracer.is_unreached(hook.object.into()));
        deaths.doomed.extend(dead.filter_map(|hook| Doomed::new(hook)));
    }
    deaths
}
