//! Handles to one object or value.

use std::fmt;
use std::marker::PhantomData;

use brickyard_core::Handle;

use super::handle::{read_handle, write_handle};
use crate::cx::Invariant;
use crate::reference::FromValue;
use crate::{Cx, Gc, Managed, Value};

/// Keeps an object alive, and finds it again in any later entry on any thread.
///
/// `T` is spelled with `'static` for the brand, as in `Root<Node<'static>>`. A root is one word and
/// cheap to make. Clones share one slot, so [`set`](Self::set) changes them all. A root may outlive
/// its collector.
pub struct Root<T: ?Sized> {
    pub(crate) handle: Handle,
    target: Invariant<T>,
}

/// A [`Root`] for a [`Value`].
#[derive(Clone)]
pub struct ValueRoot {
    pub(super) handle: Handle,
}

impl<T: ?Sized> Root<T> {
    /// # Safety
    /// `handle` refers to a `T` under some brand, and is not shared with a root of another type.
    #[inline]
    pub(crate) unsafe fn from_handle(handle: Handle) -> Self {
        Self { handle, target: PhantomData }
    }
}

impl<T: ?Sized + Managed<'static>> Root<T> {
    /// The object, where it is now.
    ///
    /// # Panics
    /// If `cx` belongs to another collector.
    #[inline]
    #[track_caller]
    pub fn get<'gc>(&self, cx: Cx<'gc>) -> Gc<'gc, T::At<'gc>> {
        // SAFETY: the handle refers to a `T`, and all it reaches is valid under this entry's brand.
        unsafe { Gc::from_value(read_handle(cx, &self.handle)) }
    }

    /// Makes this root and its clones keep `object` instead.
    ///
    /// # Panics
    /// If `cx` belongs to another collector.
    #[inline]
    #[track_caller]
    pub fn set<'gc>(&self, cx: Cx<'gc>, object: Gc<'gc, T::At<'gc>>) {
        write_handle(cx, &self.handle, object.into());
    }
}

impl ValueRoot {
    /// The value, as it is now.
    ///
    /// # Panics
    /// If `cx` belongs to another collector.
    #[inline]
    #[track_caller]
    pub fn get<'gc>(&self, cx: Cx<'gc>) -> Value<'gc> {
        read_handle(cx, &self.handle)
    }

    /// Makes this root and its clones keep `value` instead.
    ///
    /// # Panics
    /// If `cx` belongs to another collector.
    #[inline]
    #[track_caller]
    pub fn set<'gc>(&self, cx: Cx<'gc>, value: Value<'gc>) {
        write_handle(cx, &self.handle, value);
    }
}

impl<T: ?Sized> Clone for Root<T> {
    fn clone(&self) -> Self {
        Self { handle: self.handle.clone(), target: PhantomData }
    }
}

impl<T: ?Sized> fmt::Debug for Root<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Root").finish_non_exhaustive()
    }
}

impl fmt::Debug for ValueRoot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ValueRoot").finish_non_exhaustive()
    }
}
