//! An object between being reserved and being published.

use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use brickyard_core::{Layout, Object, Placement};

use crate::{Cx, Gc, OutOfMemory};

/// Room for an object that the collector cannot see yet. Dropping it gives the room up.
pub(crate) struct Reservation<'gc> {
    cx: Cx<'gc>,
    layout: &'static Layout,
    object: Object,
    size: usize,
}

impl<'gc> Reservation<'gc> {
    #[inline(always)]
    pub(crate) fn new(
        cx: Cx<'gc>,
        layout: &'static Layout,
        len: usize,
        placement: Placement,
    ) -> Result<Self, OutOfMemory> {
        Self::of_size(cx, layout, layout.size_for(len).ok_or(OutOfMemory)?, placement)
    }

    /// `size` may exceed the object's only if the layout is not movable.
    #[inline(always)]
    pub(crate) fn of_size(
        cx: Cx<'gc>,
        layout: &'static Layout,
        size: usize,
        placement: Placement,
    ) -> Result<Self, OutOfMemory> {
        // SAFETY: inside; `publish` or `drop` follows within the call that made the reservation.
        let object = unsafe { cx.local().reserve(layout, size, placement) };
        Ok(Self { cx, layout, object: object.map_err(|_| OutOfMemory)?, size })
    }

    /// # Safety
    /// `offset` is within the payload, or at its end.
    #[inline(always)]
    pub(crate) unsafe fn at<T>(&self, offset: usize) -> NonNull<T> {
        // SAFETY: the caller's promise.
        unsafe { self.object.as_ptr().add(offset).cast() }
    }

    /// # Safety
    /// The payload is a valid `T`, as the layout describes it.
    #[inline(always)]
    pub(crate) unsafe fn publish<T: ?Sized>(self) -> Gc<'gc, T> {
        let this = ManuallyDrop::new(self);
        // SAFETY: inside, and the caller has filled the payload.
        unsafe {
            this.cx.local().publish(this.object, this.layout);
            Gc::from_object(this.object)
        }
    }
}

impl Drop for Reservation<'_> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: inside, and the room was reserved with this size and never published.
        unsafe { self.cx.local().abandon(self.object, self.size) }
    }
}
