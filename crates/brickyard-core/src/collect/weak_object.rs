//! Weak references and ephemerons, as a tracer has listed them.

use super::tracer::Tracer;
use crate::object::{Kind, Object, ObjectSet, Weakness, Word};

/// A weak object that stays where it is for as long as this is used.
#[derive(Clone, Copy)]
pub struct WeakObject(Object);

impl WeakObject {
    /// # Safety
    /// It is a live weak object, and does not move while the result is used.
    pub unsafe fn new(object: Object) -> Self {
        Self(object)
    }

    pub fn object(self) -> Object {
        self.0
    }

    pub fn weakness(self) -> Weakness {
        // SAFETY: it is live.
        match unsafe { self.0.layout().kind } {
            Kind::Weak(weakness) => weakness,
            _ => unreachable!("only weak objects are listed as such"),
        }
    }

    /// The target, or an ephemeron's key.
    pub fn key(self) -> Word {
        // SAFETY: it is live, and every weak object has this slot.
        unsafe { self.0.slot(0).load() }
    }

    /// Only in a pause.
    pub fn set_key(self, word: Word) {
        // SAFETY: it is live, and every weak object has this slot.
        unsafe { self.0.slot(0).store(word) }
    }

    /// Keeps what it holds, as its key is alive.
    pub fn keep(self, tracer: &mut dyn Tracer) {
        self.keep_key(tracer);
        if self.weakness() == Weakness::Ephemeron {
            self.keep_value(tracer);
        }
    }

    pub fn keep_key(self, tracer: &mut dyn Tracer) {
        tracer.follow(self.0.slot(0));
    }

    /// Only for an ephemeron.
    pub fn keep_value(self, tracer: &mut dyn Tracer) {
        tracer.follow(self.0.slot(1));
    }

    /// The value goes first, so that whoever finds the key gone finds the value gone too.
    pub fn clear(self) {
        let slots = if self.weakness() == Weakness::Ephemeron { 2 } else { 1 };
        // SAFETY: it is live, and has these slots.
        (0..slots).rev().for_each(|index| unsafe { self.0.slot(index).store(Word::NULL) });
    }

    /// Clears it or keeps it, once nothing more will be reached.
    pub fn conclude(self, tracer: &mut dyn Tracer) {
        if tracer.is_unreached(self.key()) { self.clear() } else { self.keep(tracer) }
    }

    /// The same for a short reference, for which being `revived` is not being alive.
    pub fn conclude_short(self, tracer: &mut dyn Tracer, revived: &[ObjectSet]) {
        match revived.iter().any(|revived| revived.has_target_of(self.key())) {
            true => self.clear(),
            false => self.conclude(tracer),
        }
    }
}
