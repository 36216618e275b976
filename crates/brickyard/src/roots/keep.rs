//! The ways to make a root.

use super::{pinned, rooted, strong_handle};
use crate::{Cx, Gc, Managed, Pinned, Root, Rootable, Rooted, Value, ValueRoot};

impl<'gc> Cx<'gc> {
    /// Keeps `object` alive beyond this entry.
    #[inline]
    pub fn root<T: ?Sized + Managed<'gc>>(self, object: Gc<'gc, T>) -> Root<T::At<'static>> {
        // SAFETY: the handle refers to a `T`.
        unsafe { Root::from_handle(strong_handle(self, object.into())) }
    }

    /// Keeps `value` beyond this entry.
    #[inline]
    pub fn root_value(self, value: Value<'gc>) -> ValueRoot {
        ValueRoot { handle: strong_handle(self, value) }
    }

    /// Keeps `object` alive and in place beyond this entry.
    pub fn pin<T: ?Sized + Managed<'gc>>(self, object: Gc<'gc, T>) -> Pinned<T::At<'static>> {
        pinned::pin(self, object)
    }

    /// Keeps `value`, and all that it refers to now or later, beyond this entry.
    ///
    /// This takes a lock; for one short-lived reference, [`root`](Self::root) is cheaper.
    pub fn rooted<T: Rootable<'gc>>(self, value: T) -> Rooted<T::At<'static>> {
        rooted::keep(self, value)
    }
}
