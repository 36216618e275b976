//! Collections whose storage is on the heap.
//!
//! Each is a small value, to be allocated or embedded in a heap object, that holds a lock and a
//! reference to an array. The lock is only ever held inside the heap, where nothing waits for a
//! pause, so it cannot deadlock with the collector and is never moved while held.

mod keying;
mod map;
mod table;
mod vec;
mod weak_map;
mod weak_set;

use std::marker::PhantomData;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use keying::{ByContent, ByIdentity, Keying};
pub use map::GcMap;
pub use vec::GcVec;
pub use weak_map::WeakMap;
pub use weak_set::WeakSet;

use crate::cx::Invariant;
use crate::trace::shape::Shape;
use crate::{Managed, Rootable, Trace, Tracer};

/// A collection's length, and the lock that every operation takes.
#[derive(Default, Trace)]
struct LockedLen(Mutex<usize>);

impl LockedLen {
    #[inline]
    fn lock(&self) -> MutexGuard<'_, usize> {
        // No operation can panic halfway through a change.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Like `PhantomData`, but rebranded with its holder: it types the untyped words of a collection.
struct Holds<T: ?Sized>(Invariant<T>);

impl<T: ?Sized> Default for Holds<T> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

// SAFETY: it is empty, and only the brand of `T` changes.
unsafe impl<'gc, T: ?Sized + Managed<'gc>> Rootable<'gc> for Holds<T> {
    type At<'a> = Holds<T::At<'a>>;

    fn trace(&self, _: &mut Tracer<'_>) {}
}

// SAFETY: it is empty.
unsafe impl<'gc, T: ?Sized + Managed<'gc>> Trace<'gc> for Holds<T> {
    const SHAPE: &'static Shape = &Shape::Leaf;
}
