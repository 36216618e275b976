//! What a cycle works on.

use crate::collect::batches::Batches;
use crate::collect::overdue::Overdue;
use crate::collect::remains::Remains;
use crate::heap::{Heaps, Inside};
use crate::mutator::{DeathHooks, DueFinalizer, Finalize, FinalizerPacket, HandleTable};
use crate::sync::Mutex;

/// Takes what is left to do for dead objects, and does it later, outside the heap.
pub trait CleanUp: Sync {
    /// Each finalizer comes with the size of its object.
    fn finalize(&self, due: &mut dyn ExactSizeIterator<Item = (DueFinalizer, usize)>);

    fn drop_later(&self, remains: Remains);

    fn overdue(&self) -> &Overdue;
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
    /// Roots the objects and data of finalizers that are due, and queues those. Returns their number.
    pub fn queue_finalizers(self, inside: Inside, packet: FinalizerPacket) -> usize {
        let (space, count) = (&self.heaps.space, packet.len());
        let words = packet.iter().flat_map(|hook| [Some(hook.object.into()), hook.data_word()]);
        let mut handles = self.handles.make_all(inside, words.flatten(), &space.youth).into_iter();
        let mut handle = || handles.next().expect("each word has one");
        self.clean_up.finalize(&mut packet.into_iter().map(|hook| {
            let object = handle();
            let action = match hook.action {
                Finalize::Closure(closure) => Finalize::Closure(closure),
                Finalize::Call(function, word) => Finalize::Call(function, word),
                Finalize::CallWith(function, _) => Finalize::CallWith(function, handle()),
            };
            // SAFETY: the handle keeps the object, and nothing moves while we are inside.
            (DueFinalizer { object, action }, unsafe { space.describe(hook.object) }.1.len())
        }));
        count
    }
}
