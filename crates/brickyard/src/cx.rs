//! The proof of being inside the heap, and what it tells about objects.

use std::fmt;
use std::marker::PhantomData;
use std::ptr::NonNull;

use brickyard_core::Local;

use crate::{Gc, Managed, Mutator, Root};

/// Makes `'gc` invariant, so that no two entries ever agree on it.
pub(crate) type Brand<'gc> = PhantomData<fn(&'gc ()) -> &'gc ()>;

/// Makes `T` invariant without owning one or inheriting its auto traits.
pub(crate) type Invariant<T> = PhantomData<fn(*const T) -> *const T>;

/// The context of one [`Mutator::enter`]: it allocates, and proves that nothing is moving.
///
/// `'gc` is a brand that belongs to this entry alone. Values with the brand cannot leave the entry
/// or be mixed with those of another, and so never reach another collector. In a
/// [`Scope`](crate::Scope), an "entry" is the stretch between two places where it can collect.
#[derive(Clone, Copy)]
pub struct Cx<'gc> {
    /// The `Local`. An untyped pointer keeps the context on its thread, with a one-line error.
    local: NonNull<()>,
    brand: Brand<'gc>,
}

impl<'gc> Cx<'gc> {
    /// # Safety
    /// `local` stays inside the heap for as long as anything branded `'gc` can be used.
    #[inline(always)]
    pub(crate) unsafe fn new(local: &'gc Local) -> Self {
        Self { local: NonNull::from(local).cast(), brand: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn local(self) -> &'gc Local {
        // SAFETY: it came from a `&'gc Local`.
        unsafe { self.local.cast().as_ref() }
    }

    /// Whether a collection is waiting for this thread to leave the heap. One load.
    ///
    /// If so, root what you need, return from `enter` and enter again.
    #[inline(always)]
    pub fn should_yield(self) -> bool {
        self.local().should_yield()
    }

    /// A 24-bit hash of the object's identity, which stays the same when the object moves.
    #[inline]
    pub fn identity_hash<T: ?Sized>(self, object: Gc<'gc, T>) -> u32 {
        // SAFETY: inside, and the brand says that the object is this collector's.
        unsafe { self.local().identity_hash(object.object()) }
    }

    /// The object's generation, from 0 (youngest) to 2.
    pub fn generation<T: ?Sized>(self, object: Gc<'gc, T>) -> u8 {
        // SAFETY: inside, and the brand says that the object is this collector's.
        unsafe { self.local().generation(object.object()) }
    }

    /// Says that `object` owns `bytes` outside the heap. They bring collections forward as if they
    /// were inside it, until the object has died and been dropped. Several declarations add up.
    pub fn declare_external<T: ?Sized>(self, object: Gc<'gc, T>, bytes: usize) {
        // SAFETY: inside, and the brand says that the object is this collector's.
        unsafe { self.local().declare_external(object.object(), bytes) }
    }

    /// Calls `finalizer` once, some time after `object` has become unreachable.
    ///
    /// The object and all it refers to are intact, and the finalizer may keep them. It runs outside
    /// the heap, on the finalizer thread or in [`run_finalizers`](crate::Collector::run_finalizers),
    /// so it may block. Finalizers run in no particular order, and not at all once the collector is
    /// ending. To release a Rust resource, prefer a field that implements [`Drop`].
    pub fn add_finalizer<T: ?Sized + Managed<'gc>>(
        self,
        object: Gc<'gc, T>,
        finalizer: impl FnOnce(&mut Mutator, Root<T::At<'static>>) + Send + 'static,
    ) {
        // SAFETY: inside, and the brand says that the object is this collector's.
        unsafe { self.local().add_finalizer(object.object(), untyped_finalizer(finalizer)) }
    }
}

/// # Safety
/// The result is called with a handle to a `T`.
unsafe fn untyped_finalizer<T: ?Sized + 'static>(
    finalizer: impl FnOnce(&mut Mutator, Root<T>) + Send + 'static,
) -> brickyard_core::FinalizerClosure {
    brickyard_core::Mutator::finalizer(move |mutator, handle| {
        // SAFETY: the caller's promise.
        finalizer(Mutator::from_core_mut(mutator), unsafe { Root::from_handle(handle) });
    })
}

impl fmt::Debug for Cx<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cx").finish_non_exhaustive()
    }
}
