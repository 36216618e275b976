//! The types that a `Gc` can point at, and how a thin pointer finds their length.

use std::ptr::NonNull;

use crate::{Leaf, Rootable};

/// A type that a [`Gc`](crate::Gc) can point at: any [`Trace`](crate::Trace) type, `[T]`, `str`,
/// [`Headed`], [`Untyped`], [`Weak`](crate::Weak), [`Ephemeron`](crate::Ephemeron) or a
/// [`trait_object!`](crate::trait_object). Sealed.
#[diagnostic::on_unimplemented(
    message = "a `Gc` cannot point at `{Self}`",
    note = "derive `Trace` for a struct or enum; name a trait once in `brickyard::trait_object!`"
)]
pub trait Managed<'gc>: Pointee + Sealed<'gc> {
    /// This type under another brand. Roots name their contents as `At<'static>`.
    type At<'a>: ?Sized + Pointee + 'a;
}

/// Vouches for an implementation of [`Managed`].
///
/// # Safety
/// Its `At<'a>` is `Self` with `'a` for `'gc`, and no other change.
pub unsafe trait Sealed<'gc> {}

/// Makes a Rust pointer, with its length if it has one, from the address of a payload.
///
/// # Safety
/// The pointer is to that payload's value.
pub unsafe trait Pointee {
    /// The pointer.
    ///
    /// # Safety
    /// `payload` is that of an object of this type.
    unsafe fn from_payload(payload: NonNull<u8>) -> NonNull<Self>;
}

/// One object that holds a head and a run of items, such as a closure and its captures.
///
/// Made by [`Cx::alloc_headed`](crate::Cx::alloc_headed).
#[derive(Debug)]
#[repr(C)]
pub struct Headed<H, T> {
    len: usize,
    /// The part that every such object has.
    pub head: H,
    /// The trailing items.
    pub items: [T],
}

/// The target of a reference to an object of any type. See [`Gc::downcast`](crate::Gc::downcast).
pub struct Untyped {
    // Unsized, so that no value of it can be made or allocated.
    _payload: [()],
}

/// The offset of [`Headed::head`].
pub(crate) const fn head_offset<H>() -> usize {
    size_of::<usize>().next_multiple_of(align_of::<H>())
}

/// The offset of [`Headed::items`], and with an empty head that of the items of `[T]`.
pub(crate) const fn items_offset<H, T>() -> usize {
    (head_offset::<H>() + size_of::<H>()).next_multiple_of(align_of::<T>())
}

// SAFETY: this is how the type is laid out when it is allocated.
unsafe impl<T> Pointee for T {
    #[inline(always)]
    unsafe fn from_payload(payload: NonNull<u8>) -> NonNull<T> {
        payload.cast()
    }
}

// SAFETY: this is how the type is laid out when it is allocated.
unsafe impl<T> Pointee for [T] {
    #[inline(always)]
    unsafe fn from_payload(payload: NonNull<u8>) -> NonNull<[T]> {
        // SAFETY: an array's payload is its length and then its items.
        unsafe {
            let first = payload.add(const { items_offset::<(), T>() }).cast();
            NonNull::slice_from_raw_parts(first, payload.cast().read())
        }
    }
}

// SAFETY: this is how the type is laid out when it is allocated.
unsafe impl Pointee for str {
    #[inline(always)]
    unsafe fn from_payload(payload: NonNull<u8>) -> NonNull<str> {
        // SAFETY: a string is laid out as an array of bytes, and the cast keeps the address.
        unsafe { NonNull::new_unchecked(<[u8]>::from_payload(payload).as_ptr() as *mut str) }
    }
}

// SAFETY: this is how the type is laid out when it is allocated.
unsafe impl<H, T> Pointee for Headed<H, T> {
    #[inline(always)]
    unsafe fn from_payload(payload: NonNull<u8>) -> NonNull<Self> {
        // SAFETY: the payload starts with the number of items, which the cast keeps as metadata.
        unsafe {
            let with_len = NonNull::slice_from_raw_parts(payload, payload.cast().read());
            NonNull::new_unchecked(with_len.as_ptr() as *mut Self)
        }
    }
}

// SAFETY: this is how the type is laid out when it is allocated.
unsafe impl Pointee for Untyped {
    #[inline(always)]
    unsafe fn from_payload(payload: NonNull<u8>) -> NonNull<Self> {
        let empty = NonNull::slice_from_raw_parts(payload, 0);
        // SAFETY: the cast keeps the address.
        unsafe { NonNull::new_unchecked(empty.as_ptr() as *mut Self) }
    }
}

// SAFETY: `At` changes only the brand.
unsafe impl<'gc, T: Rootable<'gc>> Sealed<'gc> for T {}
impl<'gc, T: Rootable<'gc>> Managed<'gc> for T {
    type At<'a> = <T as Rootable<'gc>>::At<'a>;
}

// SAFETY: `At` changes only the brand.
unsafe impl<'gc, T: Rootable<'gc>> Sealed<'gc> for [T] {}
impl<'gc, T: Rootable<'gc>> Managed<'gc> for [T] {
    type At<'a> = [<T as Rootable<'gc>>::At<'a>];
}

// SAFETY: `At` changes only the brand.
unsafe impl Sealed<'_> for str {}
impl Managed<'_> for str {
    type At<'a> = str;
}

// SAFETY: `At` changes only the brand.
unsafe impl<'gc, H: Rootable<'gc>, T: Rootable<'gc>> Sealed<'gc> for Headed<H, T> {}
impl<'gc, H: Rootable<'gc>, T: Rootable<'gc>> Managed<'gc> for Headed<H, T> {
    type At<'a> = Headed<<H as Rootable<'gc>>::At<'a>, <T as Rootable<'gc>>::At<'a>>;
}

// SAFETY: `At` changes only the brand.
unsafe impl Sealed<'_> for Untyped {}
impl Managed<'_> for Untyped {
    type At<'a> = Untyped;
}

// SAFETY: neither the head nor the items hold references.
unsafe impl<H: Leaf, T: Leaf> Leaf for Headed<H, T> {}
