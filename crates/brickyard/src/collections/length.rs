//! A count that changes under a collection's lock, and is read without it.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::Trace;

#[derive(Default, Trace)]
pub(super) struct Length(AtomicUsize);

impl Length {
    #[inline(always)]
    pub(super) fn get(&self) -> usize {
        // Pairs with `set`, as a `VersionLock` wants.
        self.0.load(Ordering::Acquire)
    }

    #[inline(always)]
    pub(super) fn set(&self, length: usize) {
        self.0.store(length, Ordering::Release);
    }
}
