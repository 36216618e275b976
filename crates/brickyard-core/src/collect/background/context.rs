//! What a cycle works on.

use crate::collect::batches::Batches;
use crate::collect::remains::Remains;
use crate::heap::{Heaps, Inside, Space};
use crate::mutator::{DeathHook, DeathHooks, Handle, HandleTable};
use crate::sync::Mutex;

/// Takes what is left to do for dead objects, and does it later, outside the heap.
pub trait CleanUp: Sync {
    /// Each finalizer comes with a handle to its object.
    fn finalize(&self, inside: Inside, space: &Space, hooks: Vec<DeathHook>, handles: Vec<Handle>);

    fn drop_later(&self, remains: Remains);
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub heaps: &'a Heaps,
    pub batches: &'a Batches,
    pub handles: &'a HandleTable,
    pub death_hooks: &'a Mutex<DeathHooks>,
    pub clean_up: &'a dyn CleanUp,
}

impl Context<'_> {
    /// Roots the objects of finalizers that are due, and queues those. Returns how many there are.
    pub fn queue_finalizers(self, inside: Inside, hooks: Vec<DeathHook>) -> usize {
        let (objects, count) = (hooks.iter().map(|hook| hook.object), hooks.len());
        let handles = self.handles.make_all(inside, objects, &self.heaps.space.youth);
        self.clean_up.finalize(inside, &self.heaps.space, hooks, handles);
        count
    }
}
