//! Registering a root source that pauses visit only when they must.

use super::local::Local;
use crate::control::Engine;
use crate::heap::Walk;
use crate::mutator::{Resting, RootSource};
use crate::object::Object;
use std::sync::{Arc, Weak};

/// Keeps such a source registered. Dropping it waits for any pause that is reading the source.
pub struct RestingRegistration {
    engine: Weak<Engine>,
    entry: Arc<Resting>,
}

/// Hands the marker all that `change` is about to take out of a snapshot.
fn shading(engine: &Engine, change: impl FnOnce(Walk, &mut dyn FnMut(Object))) {
    let mut shaded = Vec::new();
    // SAFETY: such a source lists only precise slots, for which nothing is walked.
    let walk = unsafe { Walk::beside_mutators(&engine.heaps.space) };
    change(walk, &mut |object| shaded.push(object));
    engine.background.marking.shade(&engine.heaps.space, &mut shaded);
}

impl RestingRegistration {
    /// Registers a source of about so many `roots`.
    ///
    /// # Safety
    /// The mutator is inside. The source lists only precise slots, and may be visited beside the
    /// mutators. Unless a visit says that it [is restless](crate::mutator::RootVisitor::note_restless),
    /// it changes only between a [`touch`](Self::touch) and the end of that entry.
    pub unsafe fn new(local: &Local, source: Box<dyn RootSource>, roots: usize) -> Self {
        let entry = local.engine.resting.add(source, roots);
        local.mind_side_memory(local.engine.resting.young()[0]);
        Self { engine: Arc::downgrade(&local.engine), entry }
    }

    /// Lets the source change until the mutator leaves.
    ///
    /// # Safety
    /// The mutator is inside the collector that this is registered with.
    #[inline(always)]
    pub unsafe fn touch(&self, local: &Local) {
        if !self.entry.is_touched() {
            self.wake(local);
        }
    }

    #[cold]
    fn wake(&self, local: &Local) {
        let engine = &*local.engine;
        shading(engine, |walk, shade| engine.resting.touch(walk, &self.entry, shade));
        local.mind_side_memory(engine.resting.young()[0]);
    }
}

impl Drop for RestingRegistration {
    fn drop(&mut self) {
        if let Some(engine) = self.engine.upgrade().filter(|engine| !engine.home.is_elsewhere()) {
            let _between_pauses = engine.sources.lock();
            shading(&engine, |walk, shade| engine.resting.remove(walk, &self.entry, shade));
        }
    }
}
