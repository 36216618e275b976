//! What a cycle works on.

use crate::collect::batches::Batches;
use crate::heap::Heaps;
use crate::mutator::DeathHooks;
use crate::sync::Mutex;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub heaps: &'a Heaps,
    pub batches: &'a Batches,
    pub death_hooks: &'a Mutex<DeathHooks>,
}
