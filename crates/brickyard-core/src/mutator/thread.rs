//! One mutator's state.

use super::{Barrier, Bump, Gate, HandleMaker, Watch};
use crate::heap::{Cells, Space};
use crate::object::Object;
use std::cell::RefCell;

/// What a thread gathers between pauses.
#[derive(Default)]
pub struct Buffers {
    /// Objects that the barrier shaded for the background marker.
    pub shaded: Vec<Object>,
    pub watches: Vec<Watch>,
    /// Free cells by scan and class; empty until the first is wanted.
    pub cells: Vec<Cells>,
}

/// The gate is shared. The rest belongs to the owner while it is inside the heap, and to the
/// collector while the world is stopped.
#[repr(C)]
pub struct Thread {
    pub bump: Bump,
    pub gate: Gate,
    pub barrier: Barrier,
    pub handles: HandleMaker,
    pub buffers: RefCell<Buffers>,
}

impl Thread {
    pub fn new(space: &Space) -> Self {
        Self {
            bump: Bump::default(),
            gate: Gate::default(),
            barrier: Barrier::new(space.youth.clone(), space.cards.clone()),
            handles: HandleMaker::default(),
            buffers: RefCell::default(),
        }
    }
}
