//! Roots that also hold their object in place.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use brickyard_core::{Handle, HandleKind, Object};

use super::handle::assert_owns;
use crate::cx::Invariant;
use crate::reference::Pointee;
use crate::{Cx, Gc, Leaf, Managed};

/// Keeps an object alive and at one address, for I/O and foreign code.
///
/// A pinned [`Leaf`], such as `[u8]`, `str` or `[AtomicU8]`, can be used outside the heap through
/// `Deref`. Pins are counted: the object may move again when the last is dropped. A pin keeps its
/// collector alive, so one stored in a heap object keeps it until that object is collected.
///
/// As with [`Gc`], its own functions are called as `Pinned::get(&pin, cx)`, so that they hide no
/// method of `T`.
///
/// ```
/// # use brickyard::{Collector, Pinned};
/// # let mut mutator = Collector::builder().build()?.attach();
/// let bytes = mutator.enter(|cx| cx.pin(cx.alloc_slice(b"brick")));
/// assert_eq!(bytes.get(1), Some(&b'r'));
/// let root = mutator.enter(|cx| cx.root(Pinned::get(&bytes, cx)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Pinned<T: ?Sized> {
    handle: Handle,
    object: Object,
    collector: brickyard_core::Collector,
    target: Invariant<T>,
}

pub(super) fn pin<'gc, T: ?Sized + Managed<'gc>>(
    cx: Cx<'gc>,
    object: Gc<'gc, T>,
) -> Pinned<T::At<'static>> {
    let collector = cx.local().collector().expect("a mutator keeps its collector alive");
    let object = object.object();
    // SAFETY: inside, and the brand says that the object is this collector's.
    let handle = unsafe { cx.local().handle(object.into(), HandleKind::Pinned) };
    Pinned { handle, object, collector, target: PhantomData }
}

impl<T: ?Sized + Managed<'static>> Pinned<T> {
    /// The object.
    ///
    /// # Panics
    /// If `cx` belongs to another collector.
    #[inline]
    #[track_caller]
    pub fn get<'gc>(this: &Self, cx: Cx<'gc>) -> Gc<'gc, T::At<'gc>> {
        assert_owns(cx, &this.handle);
        // SAFETY: the pin has kept the `T` here, and all it reaches is valid under this brand.
        unsafe { Gc::from_object(this.object) }
    }
}

impl<T: ?Sized + Pointee> Pinned<T> {
    /// The value's address, which lasts as long as the pin.
    #[inline]
    pub fn as_ptr(this: &Self) -> *const T {
        // SAFETY: the pin keeps the `T` here, and its memory mapped.
        unsafe { T::from_payload(this.object.as_ptr()).as_ptr() }
    }
}

impl<T: ?Sized + Pointee + Leaf> Deref for Pinned<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the object stays here, and a collection writes only to references, of which a
        // leaf has none.
        unsafe { &*Self::as_ptr(self) }
    }
}

impl<T: ?Sized> Clone for Pinned<T> {
    fn clone(&self) -> Self {
        Self { handle: self.handle.clone(), collector: self.collector.clone(), ..*self }
    }
}

impl<T: ?Sized> fmt::Debug for Pinned<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Pinned({:p})", self.object.as_ptr())
    }
}
