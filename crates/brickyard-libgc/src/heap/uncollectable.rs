//! The uncollectable objects: plain ones that are roots until they are freed.
//!
//! They have a lock of their own, so that freeing need not wait for the allocation lock.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use brickyard_core::Address;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::instance::Cell;
use crate::base::variables::GC_non_gc_bytes;
use crate::world::presence::unstoppable;

static OBJECTS: Mutex<FxHashSet<Address>> = Mutex::new(FxHashSet::with_hasher(FxBuildHasher));
/// Whoever has been handed such an object sees this set.
static HAS_HAD_ANY: AtomicBool = AtomicBool::new(false);

/// The caller cannot be stopped while it holds them.
pub fn all() -> MutexGuard<'static, FxHashSet<Address>> {
    OBJECTS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn add(cell: Cell) {
    HAS_HAD_ANY.store(true, Relaxed);
    unstoppable(|| all().insert(cell.start()));
    GC_non_gc_bytes.fetch_add(cell.size, Relaxed);
}

pub fn contains(cell: Cell) -> bool {
    HAS_HAD_ANY.load(Relaxed) && unstoppable(|| all().contains(&cell.start()))
}

pub fn remove(cell: Cell) {
    if HAS_HAD_ANY.load(Relaxed) && unstoppable(|| all().remove(&cell.start())) {
        GC_non_gc_bytes.fetch_sub(cell.size, Relaxed);
    }
}
