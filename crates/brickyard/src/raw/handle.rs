//! Handles: single roots that follow their object, or pin it.

use std::ptr::NonNull;

use brickyard_core as core;

use super::{Mutator, Word};

/// What a handle's word means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HandleKind {
    /// What it would in a reference slot.
    Strong,
    /// The same, and the object does not move. An object may have many pins.
    Pinned,
    /// Any address in an object's payload, which moves with the object.
    Interior,
}

/// Keeps an object alive. It can be dropped on any thread at any time, even after its collector.
/// Clones share one word.
#[derive(Clone, Debug)]
pub struct Handle(pub(super) core::Handle);

impl Handle {
    /// Gives the handle up as an opaque pointer.
    pub fn into_raw(self) -> NonNull<()> {
        self.0.into_raw().cast()
    }

    /// Takes a handle back.
    ///
    /// # Safety
    /// 1. The pointer came from [`into_raw`](Self::into_raw).
    /// 2. At most one handle that is made from it is dropped, and none is used after that.
    pub unsafe fn from_raw(pointer: NonNull<()>) -> Self {
        // SAFETY: contracts 1 and 2.
        Self(unsafe { core::Handle::from_raw(pointer.cast()) })
    }
}

impl Mutator {
    /// Makes a handle. It does not collect.
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The word is valid or, for an interior handle, points into a live object's payload.
    #[inline]
    pub unsafe fn handle(&self, word: Word, kind: HandleKind) -> Handle {
        let kind = match kind {
            HandleKind::Strong => core::HandleKind::Strong,
            HandleKind::Pinned => core::HandleKind::Pinned,
            HandleKind::Interior => core::HandleKind::Interior,
        };
        // SAFETY: contracts 1 and 2.
        Handle(unsafe { self.local().handle(word.0, kind) })
    }

    /// Whether the handle is this collector's.
    #[inline]
    pub fn owns(&self, handle: &Handle) -> bool {
        self.local().owns(&handle.0)
    }

    /// The handle's word, as it is now.
    ///
    /// # Safety
    /// 1. The mutator is inside, and [owns](Self::owns) the handle.
    #[inline]
    pub unsafe fn handle_get(&self, handle: &Handle) -> Word {
        debug_assert!(self.owns(handle), "the handle belongs to another collector");
        // SAFETY: contract 1.
        Word(unsafe { handle.0.get() })
    }

    /// Changes the word of a handle and of its clones.
    ///
    /// # Safety
    /// 1. All that [`handle`](Self::handle) asks.
    /// 2. The mutator [owns](Self::owns) the handle.
    #[inline]
    pub unsafe fn handle_set(&self, handle: &Handle, word: Word) {
        debug_assert!(self.owns(handle), "the handle belongs to another collector");
        // SAFETY: contracts 1 and 2.
        unsafe { self.local().set_handle(&handle.0, word.0) }
    }
}
