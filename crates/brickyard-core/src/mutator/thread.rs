//! One mutator's state, and how the handshake knows it.

use super::barrier::Barrier;
use super::bump::Bump;
use super::death_hook::DeathHook;
use super::finalizer::FinalizerPacket;
use super::handle_table::HandleMaker;
use super::handshake::Gate;
use super::runs::Runs;
use crate::heap::{Cells, OpenGaps, Space};
use crate::memory::Address;
use crate::object::Object;
use std::cell::RefCell;
use std::sync::Arc;

/// What a thread gathers between pauses.
#[derive(Default)]
pub struct Buffers {
    /// Objects that the barrier shaded for the background marker.
    pub shaded: Vec<Object>,
    pub death_hooks: Vec<DeathHook>,
    pub finalizers: FinalizerPacket,
    /// Free cells by scan and class; empty until the first is wanted.
    pub cells: Vec<Cells>,
    /// While objects are born in gen2: the regions whose gaps it is filling.
    pub gaps: OpenGaps,
}

/// The gate and the name are shared. The rest belongs to the owner while it is inside the heap, and
/// to the collector while the world is stopped.
#[repr(C)]
pub struct Thread {
    pub bump: Bump,
    pub gate: Gate,
    pub barrier: Barrier,
    pub handles: HandleMaker,
    pub buffers: RefCell<Buffers>,
    pub runs: Runs,
    /// None for the collector's own threads.
    name: Option<String>,
}

impl Thread {
    pub fn new(space: &Space, name: Option<String>) -> Self {
        Self {
            bump: Bump::default(),
            gate: Gate::default(),
            barrier: Barrier::new(space.youth.clone(), space.cards.clone()),
            handles: HandleMaker::default(),
            buffers: RefCell::default(),
            runs: Runs::default(),
            name,
        }
    }

    /// Since the last pause.
    pub fn has_allocated(&self) -> bool {
        self.bump.cursor.get() != Address::default()
            || self.runs.is_in_use()
            || self.buffers.borrow().gaps.is_in_use()
    }
}

impl AsRef<Thread> for Thread {
    fn as_ref(&self) -> &Thread {
        self
    }
}

/// A thread on the handshake's roll, within whatever a front end keeps around it.
#[derive(Clone)]
pub struct Member(Arc<dyn AsRef<Thread>>);

// SAFETY: other threads use only the gate and the name, until the world is stopped (see `thread`).
unsafe impl Send for Member {}
// SAFETY: as above.
unsafe impl Sync for Member {}

impl AsRef<Gate> for Member {
    fn as_ref(&self) -> &Gate {
        &(*self.0).as_ref().gate
    }
}

impl Member {
    /// # Safety
    /// What is around the thread can be dropped on any thread.
    pub unsafe fn new(thread: Arc<dyn AsRef<Thread>>) -> Self {
        Self(thread)
    }

    pub fn name(&self) -> &str {
        (*self.0).as_ref().name.as_deref().unwrap_or("brickyard")
    }

    pub fn is_ours(&self) -> bool {
        (*self.0).as_ref().name.is_none()
    }

    /// # Safety
    /// The caller has stopped the world.
    pub unsafe fn thread(&self) -> &Thread {
        (*self.0).as_ref()
    }
}
