//! The pointer to a heap object.

use std::any::TypeId;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::ops::Deref;

use brickyard_core::Object;

use super::Pointee;
use super::trait_object::is_trait_object_of;
use crate::cx::{Brand, Invariant};
use crate::trace::shape::Shape;
use crate::{Managed, Rootable, Trace, Tracer, Untyped};

/// A reference to a `T` on the heap: one word, even for `[T]`, `str` and [`Headed`](crate::Headed).
///
/// It is valid for the whole of the [`enter`](crate::Mutator::enter) that brands it, also on scoped
/// threads started there, or until its [`Scope`](crate::Scope) can next collect. As a field of a heap object, `Gc` or `Option<Gc>` is set once, at
/// allocation; a [`Field`](crate::Field) can change.
///
/// As with `Rc`, it compares, hashes and displays as its target does, and its own functions are
/// called as `Gc::ptr_eq(a, b)`, so that they hide no method of `T`.
#[repr(transparent)]
pub struct Gc<'gc, T: ?Sized> {
    object: Object,
    brand: Brand<'gc>,
    target: Invariant<T>,
}

impl<'gc, T: ?Sized> Gc<'gc, T> {
    /// # Safety
    /// `object` is a live `T` of the collector that `'gc` brands.
    #[inline(always)]
    pub(crate) unsafe fn from_object(object: Object) -> Self {
        Self { object, brand: PhantomData, target: PhantomData }
    }

    #[inline(always)]
    pub(crate) fn object(self) -> Object {
        self.object
    }

    /// Whether both are the same object.
    #[inline(always)]
    pub fn ptr_eq<U: ?Sized>(this: Self, other: Gc<'gc, U>) -> bool {
        this.object == other.object
    }

    /// Forgets the type, until a [`downcast`](Gc::downcast).
    #[inline(always)]
    pub fn erase(this: Self) -> Gc<'gc, Untyped> {
        // SAFETY: every object is an `Untyped`.
        unsafe { Gc::from_object(this.object) }
    }
}

impl<'gc, T: ?Sized + Pointee> Gc<'gc, T> {
    /// Borrows the object for the rest of the entry, where `Deref` borrows the pointer.
    #[inline(always)]
    #[expect(clippy::should_implement_trait, reason = "`AsRef` cannot outlive the pointer")]
    pub fn as_ref(this: Self) -> &'gc T {
        // SAFETY: the object is a `T`, and nothing moves or dies while `'gc` lasts.
        unsafe { T::from_payload(this.object.as_ptr()).as_ref() }
    }

    /// The value's address, which may change after this entry unless the object is fixed or pinned.
    #[inline(always)]
    pub fn as_ptr(this: Self) -> *const T {
        // SAFETY: the object is a live `T`.
        unsafe { T::from_payload(this.object.as_ptr()).as_ptr() }
    }
}

impl<'gc> Gc<'gc, Untyped> {
    /// The same reference with its type, if the object was allocated as a `T`.
    ///
    /// One from [`alloc_dyn`](crate::Cx::alloc_dyn) is both of its own type and of that trait's.
    #[inline]
    pub fn downcast<T: ?Sized + Managed<'gc>>(self) -> Option<Gc<'gc, T>> {
        let wanted = TypeId::of::<T::At<'static>>();
        // SAFETY: the object is live, and layouts outlive their objects.
        let layout = unsafe { self.object.layout() };
        let matches = layout.type_id() == Some(wanted)
            || wanted == TypeId::of::<Untyped>()
            || is_trait_object_of(layout, wanted);
        // SAFETY: the types differ at most in their brand, and all that is reachable has this one.
        matches.then(|| unsafe { Gc::from_object(self.object) })
    }
}

impl<T: ?Sized + Pointee> Deref for Gc<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: the object is a `T`, and nothing moves or dies while the pointer can be used.
        unsafe { &*Gc::as_ptr(*self) }
    }
}

impl<T: ?Sized> Clone for Gc<'_, T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Gc<'_, T> {}

/// Prints the address, since following references might never end.
impl<T: ?Sized> fmt::Debug for Gc<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Gc({:p})", self.object.as_ptr())
    }
}

impl<T: ?Sized + Pointee + fmt::Display> fmt::Display for Gc<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<T: ?Sized + Pointee + PartialEq> PartialEq for Gc<'_, T> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        T::eq(self, other)
    }
}

impl<T: ?Sized + Pointee + Eq> Eq for Gc<'_, T> {}

impl<T: ?Sized + Pointee + PartialOrd> PartialOrd for Gc<'_, T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        T::partial_cmp(self, other)
    }
}

impl<T: ?Sized + Pointee + Ord> Ord for Gc<'_, T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        T::cmp(self, other)
    }
}

impl<T: ?Sized + Pointee + Hash> Hash for Gc<'_, T> {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        T::hash(self, state);
    }
}

// SAFETY: it is one reference, branded `'gc`, and has no drop.
unsafe impl<'gc, T: ?Sized + Managed<'gc>> Rootable<'gc> for Gc<'gc, T> {
    type At<'a> = Gc<'a, T::At<'a>>;
    const __IS_STILL: bool = true;

    #[inline]
    fn trace(&self, tracer: &mut Tracer<'_>) {
        // SAFETY: `Self` is a transparent reference.
        unsafe { tracer.word(self) }
    }
}

// SAFETY: the reference is inline and cannot change through `&Self`.
unsafe impl<'gc, T: ?Sized + Managed<'gc>> Trace<'gc> for Gc<'gc, T> {
    const SHAPE: &'static Shape = &Shape::NonNullWord;
    const IS_COPY: bool = true;
}
