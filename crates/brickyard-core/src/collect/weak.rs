//! What happens once the strong references have been followed, in this order:
//!
//! 1. Ephemerons with live keys keep their values, until nothing changes.
//! 2. Short weak references to the unmarked are cleared.
//! 3. Unmarked objects with finalizers are kept, with all that they reach.
//! 4. Long weak references and ephemerons to the still unmarked are cleared.
//! 5. Dead values that own resources are copied out, to be dropped after the pause.

use super::marker::Marker;
use crate::memory::Address;
use crate::mutator::{Duty, Watch};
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
        // SAFETY: the caller's promise; a payload is never empty, and the copy is as large.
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
    /// The watched object is there, and is never used again.
    pub unsafe fn new(watch: Watch) -> Option<Self> {
        match watch.duty {
            // SAFETY: the caller's promise; an object has one such watch.
            Duty::Drop => unsafe { DeadValue::take(watch.object) }.map(Self::Value),
            Duty::External(bytes) => Some(Self::External(bytes)),
            Duty::Finalize(_) => None,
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
    // SAFETY: the caller's promise.
    match unsafe { (weak.layout().kind, weak.slot(0).load()) } {
        (Kind::Weak(weakness), key) => (weakness, key),
        _ => unreachable!("only weak objects are listed as such"),
    }
}

/// Keeps what a weak object with a live key holds.
///
/// # Safety
/// `weak` is a weak object.
pub unsafe fn keep(marker: &mut Marker, weak: Object) {
    marker.note(weak.slot(0));
    // SAFETY: the caller's promise; an ephemeron has a second slot.
    unsafe {
        if weakness(weak).0 == Weakness::Ephemeron {
            marker.trace(weak.slot(1).load());
            marker.note(weak.slot(1));
        }
    }
}

/// Marks to a fixed point. Weak objects wait under their key until it is marked, so that a chain
/// takes linear work in any order.
unsafe fn settle(marker: &mut Marker, waiting: &mut HashMap<Object, Vec<Object>>) {
    loop {
        marker.found.log =
            (!waiting.is_empty()).then(|| marker.found.log.take().unwrap_or_default());
        marker.drain::<false>(usize::MAX);
        let mut woken = std::mem::take(&mut marker.found.weak);
        for marked in marker.found.log.iter_mut().flat_map(|log| log.drain(..)) {
            woken.extend(waiting.remove(&marked).into_iter().flatten());
        }
        if woken.is_empty() {
            marker.found.log = None;
            return;
        }
        for weak in woken {
            // SAFETY: the marker lists only weak objects.
            unsafe {
                match weakness(weak).1 {
                    key if marker.is_unmarked(key) => {
                        waiting.entry(Object::referred_to_by(key)).or_default().push(weak)
                    }
                    _ => keep(marker, weak),
                }
            }
        }
    }
}

/// Deals with the marker's weak objects and with `watches`, which is left with those that go on.
///
/// # Safety
/// The world is stopped, no other thread marks, and strong marking is complete.
pub unsafe fn process(marker: &mut Marker, watches: &mut Vec<Watch>) -> Deaths {
    let (mut waiting, mut deaths) = (HashMap::new(), Deaths::default());
    marker.found.weak.sort_unstable();
    marker.found.weak.dedup();
    // SAFETY: the caller's promise; only weak objects wait, and the unmarked at the end are dead.
    unsafe {
        settle(marker, &mut waiting);
        for weaks in waiting.values_mut() {
            let short = weaks.extract_if(.., |&mut weak| weakness(weak).0 == Weakness::Short);
            short.for_each(|weak| weak.slot(0).store(Word::NULL));
        }

        let is_due = |watch: &mut Watch| {
            matches!(watch.duty, Duty::Finalize(_)) && marker.is_unmarked(watch.object.into())
        };
        for watch in watches.extract_if(.., is_due) {
            if let Duty::Finalize(finalizer) = watch.duty {
                deaths.finalizable.push((watch.object, finalizer));
            }
        }
        deaths.finalizable.iter().for_each(|&(object, _)| marker.trace(object.into()));
        settle(marker, &mut waiting);

        for weak in waiting.into_values().flatten() {
            weak.for_each_slot(|slot| slot.store(Word::NULL));
        }
        let dead = watches.extract_if(.., |watch| marker.is_unmarked(watch.object.into()));
        deaths.doomed.extend(dead.filter_map(|watch| Doomed::new(watch)));
    }
    deaths
}
