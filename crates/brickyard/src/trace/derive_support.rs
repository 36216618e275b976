//! Compile-time checks that the derives expand to.
//!
//! Anyone can name these items, so nothing may be accepted because it implements a safe trait.
//!
//! The definition that a derive was shown may not be the real one either. So the checks take a
//! `*mut` to the real field: a reference would coerce to what the field derefs to, and a `*const`
//! to a supertype.

use std::marker::PhantomData;
pub use std::marker::{Send, Sync};
pub use std::mem::offset_of;
pub use std::ptr::null_mut;

pub use brickyard_derive::write_impls;

pub use super::probe::{Answer, Fallback, TypeProbe};
pub use super::shape::Shape;
use crate::{Rootable, Trace};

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

/// `Sync`, with advice that suits a heap object.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has a cell that threads cannot share, so it cannot be on the heap",
    note = "use `GcCell<'gc, T>` in place of `Cell<T>` or `RefCell<T>`"
)]
pub trait Shareable: Sync {}

#[diagnostic::do_not_recommend]
impl<T: Sync> Shareable for T {}

/// Accepts a field that is exactly a `T`, and holds references of this brand alone.
pub fn traced_field_must_be_rootable<'gc, T: Rootable<'gc>>(_: *mut T) {}

/// A `'static` type cannot carry a brand, and so holds no reference.
pub fn skipped_field_must_be_static<T: 'static>(_: *mut T) {}

/// Checks a field that the derive passed over because of its type's name.
pub fn must_be_phantom<T: ?Sized>(_: *mut PhantomData<T>) {}

/// Ties the pointer that [`shape_of`] is given to the real field.
pub fn field_must_be_as_declared<T>(_declared: *mut T, _field: *mut T) {}

/// This is also what demands that the field is `Trace`.
pub const fn shape_of<'gc, T: Trace<'gc>>(_: *mut T) -> &'static Shape {
    T::SHAPE
}
