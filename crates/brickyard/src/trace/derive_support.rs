//! Compile-time checks that the derives expand to.

use std::marker::PhantomData;
pub use std::marker::{Send, Sync};
pub use std::mem::offset_of;

pub use brickyard_derive::write_impls;

pub use super::shape::Shape;

/// Tells the derives where this crate really is, and with `unsafe` vouches for that path.
#[doc(hidden)]
#[macro_export]
macro_rules! __derive {
    ($($request:tt)*) => { $crate::__private::write_impls! { unsafe $crate; $($request)* } };
}

/// The derives implement this for types that may hold references, so a `Drop` impl conflicts.
pub trait NoDropBecauseItCouldReadAGc {}

#[expect(drop_bounds, reason = "it is the explicit impl that must be ruled out")]
impl<T: Drop> NoDropBecauseItCouldReadAGc for T {}

/// The definition that the derive was shown may not be the real one, and shapes are computed from
/// it. This takes a pointer because a reference would coerce to what the field derefs to.
#[inline(always)]
pub fn field_must_be_as_declared<T>(_: *const T) {}

/// A `'static` type cannot carry a brand, and so holds no reference. `T` is named, since an
/// inferred one could be a `'static` supertype of the field's.
#[inline(always)]
pub fn skipped_field_must_be_static<T: 'static>(_: *const T) {}

/// Implemented by the real `PhantomData` alone, whatever else goes by that name.
pub trait Phantom {}

impl<T: ?Sized> Phantom for PhantomData<T> {}

/// Checks a field that the derive passed over because of its type's name.
#[inline(always)]
pub fn must_be_phantom<T: Phantom>(_: &T) {}
