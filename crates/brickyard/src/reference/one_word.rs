//! The types that fit in a slot.

use std::ptr::{self, NonNull};

use brickyard_core::Object;

use crate::{Gc, Managed, Trace, Value};

/// What an [`Atomic`](crate::Atomic) or an [`Ephemeron`](crate::Ephemeron) can hold: `Gc<T>`,
/// `Option<Gc<T>>` or [`Value`]. Sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a single reference",
    note = "for a field that changes, use `GcCell<'gc, {Self}>`; in an ephemeron, use a `Gc` to it"
)]
pub trait OneWord<'gc>: Trace<'gc> + Copy + Into<Value<'gc>> + FromValue<'gc> {}

pub trait FromValue<'gc> {
    /// # Safety
    /// `value` was made from a `Self`, though it may have moved since.
    unsafe fn from_value(value: Value<'gc>) -> Self;
}

impl<'gc> OneWord<'gc> for Value<'gc> {}
impl<'gc, T: ?Sized + Managed<'gc>> OneWord<'gc> for Gc<'gc, T> {}
impl<'gc, T: ?Sized + Managed<'gc>> OneWord<'gc> for Option<Gc<'gc, T>> {}

impl<'gc> FromValue<'gc> for Value<'gc> {
    #[inline(always)]
    unsafe fn from_value(value: Value<'gc>) -> Self {
        value
    }
}

impl<'gc, T: ?Sized> FromValue<'gc> for Option<Gc<'gc, T>> {
    #[inline(always)]
    unsafe fn from_value(value: Value<'gc>) -> Self {
        let payload = NonNull::new(ptr::with_exposed_provenance_mut(value.bits() as usize))?;
        // SAFETY: it is not null, so it was made from a `Gc<'gc, T>`.
        Some(unsafe { Gc::from_object(Object::from_ptr(payload)) })
    }
}

impl<'gc, T: ?Sized> FromValue<'gc> for Gc<'gc, T> {
    #[inline(always)]
    unsafe fn from_value(value: Value<'gc>) -> Self {
        // SAFETY: it was made from a `Gc<'gc, T>`, which is not null.
        unsafe { Option::from_value(value).unwrap_unchecked() }
    }
}
