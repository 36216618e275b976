//! Questions about a type that need no bound on it.
//!
//! A path such as `TypeProbe::<T>::IS_COPY` finds the inherent item if that applies to `T`, and otherwise
//! the one of [`Fallback`]. A type parameter without the bound gets the fallback.

use std::cell::{Cell, OnceCell, RefCell, UnsafeCell};
use std::marker::PhantomData;
use std::sync::{Mutex, OnceLock, RwLock};

use crate::cx::Invariant;

/// What the questions are put to.
pub struct TypeProbe<T: ?Sized>(PhantomData<T>);

/// An answer about exactly `Probe`, which only this module can make true. Whatever item a path
/// turns out to name, it cannot claim too much.
pub struct Answer<Probe: ?Sized>(bool, Invariant<Probe>);

impl<Probe: ?Sized> Answer<Probe> {
    /// Yes or no.
    pub const fn get(self) -> bool {
        self.0
    }
}

/// The answers for every other type.
pub trait Fallback {
    /// The type is not known to be `Copy`.
    const IS_COPY: Answer<Self> = Answer(false, PhantomData);

    /// The type is not one of the standard cells and locks.
    fn refuse_cell_of_references() {}
}

impl<T: ?Sized> Fallback for TypeProbe<T> {}

impl<T: Copy> TypeProbe<T> {
    /// The type is `Copy`.
    pub const IS_COPY: Answer<Self> = Answer(true, PhantomData);
}

/// Implemented for nothing. Without it, the error would be about lifetimes.
#[diagnostic::on_unimplemented(
    message = "`{Self}` would hide its references from the collector",
    label = "references cannot be behind a standard cell or lock",
    note = "use `GcCell<'gc, T>` for a value that changes, `Field<'gc, T>` for one reference, \
            and `GcVec` or `GcMap` for many; threads can share each of them"
)]
pub trait ShowsItsReferences {}

macro_rules! refuse {
    ($($cell:ident),*) => {$(
        impl<T> TypeProbe<$cell<T>> {
            /// The derives call this for each part of a field's type that names the brand.
            pub fn refuse_cell_of_references() where $cell<T>: ShowsItsReferences {}
        }
    )*};
}

// The compiler quotes these lines, where a lock beside a cell would read like advice.
refuse!(Cell, OnceCell, RefCell, UnsafeCell);
refuse!(Mutex, OnceLock, RwLock);
