//! A scope's handle to a value.

use std::fmt;
use std::marker::PhantomData;
use std::mem::needs_drop;
use std::ptr::NonNull;

use super::Scope;
use super::stack::{Slot, fits_in_slot};
use crate::Rootable;
use crate::cx::{Brand, Invariant};
use crate::mutator::Inside;

/// Keeps a value, and all that it refers to, across the collections of one [`Scope`].
///
/// `T` is spelled with `'static` for the brand, as in `Local<'s, Gc<'static, str>>`. A handle is
/// one word, and takes a few instructions to make or drop. It can be returned, kept in a `Vec` or
/// carried by an error, but stays on its thread and in its scope: a [`Root`](crate::Root) does not.
pub struct Local<'s, T> {
    /// A `Slot`, which holds a `T` if one fits, and otherwise a `Box<T>`.
    slot: NonNull<()>,
    scope: Brand<'s>,
    content: Invariant<T>,
}

impl<'s> Scope<'s> {
    /// Keeps `value` until the handle is dropped. It may be a `Gc`, an enum, or anything else that
    /// is [`Rootable`]. This never collects.
    #[inline(always)]
    pub fn hold<'gc, T: Rootable<'gc>>(&'gc self, value: T) -> Local<'s, T::At<'static>> {
        // SAFETY: the borrow of the scope is the brand, and a box fits.
        let slot = unsafe {
            if const { fits_in_slot::<T>() } {
                self.stack.push(value)
            } else {
                self.stack.push(Box::new(value))
            }
        };
        Local { slot: NonNull::from(slot).cast(), scope: PhantomData, content: PhantomData }
    }
}

impl<'s, T: Rootable<'static>> Local<'s, T> {
    /// A clone of the value as it is now, to use until the scope can next collect.
    #[inline(always)]
    pub fn get<'gc>(&self, _scope: &'gc Scope<'s>) -> T::At<'gc>
    where
        T::At<'gc>: Clone,
    {
        // SAFETY: only the brand differs (`Rootable`, 2); `'s` says that this is the handle's scope,
        // whose borrow keeps pauses away.
        let value: &T::At<'gc> = unsafe {
            if const { fits_in_slot::<T>() } {
                &*self.slot().value()
            } else {
                &*self.slot().value::<Box<T::At<'gc>>>()
            }
        };
        value.clone()
    }
}

impl<T> Local<'_, T> {
    #[inline(always)]
    fn slot(&self) -> &Slot {
        // SAFETY: a slot that is in use lasts as long as its scope, which the handle cannot leave.
        unsafe { self.slot.cast().as_ref() }
    }

    /// Enters the heap if this is within `Scope::outside`, where a pause may be updating the value.
    #[inline(always)]
    fn keep_pauses_away(&self) -> Option<Inside<'_>> {
        // SAFETY: the mutator outlives its scope.
        let mutator = unsafe { self.slot().stack().mutator.as_ref() };
        // SAFETY: the mutator is outside, and this is its thread.
        (!mutator.is_inside()).then(|| unsafe { Inside::enter(mutator) })
    }

    /// # Safety
    /// The slot holds a `Stored`, and the handle is not used again.
    unsafe fn drop_value<Stored>(&self) {
        let inside = self.keep_pauses_away();
        // SAFETY: the caller's promise, and no pause is running.
        let value = unsafe {
            let value = self.slot().value::<Stored>().read();
            self.slot().release();
            value
        };
        drop((inside, value));
    }
}

/// Another handle, with a clone of the value.
impl<T: Rootable<'static>> Clone for Local<'_, T>
where
    for<'gc> T::At<'gc>: Clone,
{
    #[inline(always)]
    fn clone(&self) -> Self {
        let _inside = self.keep_pauses_away();
        // SAFETY: only the brand differs, and a `clone` that works for every brand keeps no reference.
        let slot = unsafe {
            if const { fits_in_slot::<T>() } {
                self.slot().duplicate::<T::At<'_>>()
            } else {
                self.slot().duplicate::<Box<T::At<'_>>>()
            }
        };
        Self { slot: NonNull::from(slot).cast(), ..*self }
    }
}

impl<T> Drop for Local<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the slot is this handle's, and holds what `hold` chose by the same test.
        unsafe {
            if const { !fits_in_slot::<T>() } {
                self.drop_value::<Box<T>>();
            } else if needs_drop::<T>() {
                self.drop_value::<T>();
            } else {
                self.slot().release();
            }
        }
    }
}

impl<T> fmt::Debug for Local<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Local").finish_non_exhaustive()
    }
}
