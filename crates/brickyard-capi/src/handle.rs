//! Handles and pins.

use std::ffi::{c_int, c_void};
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use brickyard::raw::{self, HandleKind, Word};

use crate::arguments::{free, required, unknown};
use crate::attached;
use crate::error::{Failure, Result, Status, or_zero, status};
use crate::mutator::Mutator;

pub const HANDLE_STRONG: c_int = 0;
pub const HANDLE_PINNED: c_int = 1;
pub const HANDLE_INTERIOR: c_int = 2;

/// What `raw::Handle::into_raw` points to.
type Handle = ();

/// # Safety
/// The pointer is null, or is a handle that has not been freed.
unsafe fn borrow(mutator: &Mutator, handle: *const Handle) -> Result<ManuallyDrop<raw::Handle>> {
    let handle = required(NonNull::new(handle.cast_mut()), "handle")?;
    // SAFETY: the caller's promise, and this one is not dropped.
    let handle = ManuallyDrop::new(unsafe { raw::Handle::from_raw(handle) });
    if !mutator.raw.owns(&handle) {
        return Err(Failure::invalid("`handle` belongs to another collector"));
    }
    Ok(handle)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_handle_new(
    mutator: *mut Mutator,
    value: *const c_void,
    kind: c_int,
) -> *mut Handle {
    or_zero(|| {
        let mutator = attached::inside(mutator)?;
        let kind = match kind {
            HANDLE_STRONG => HandleKind::Strong,
            HANDLE_PINNED => HandleKind::Pinned,
            HANDLE_INTERIOR => HandleKind::Interior,
            other => return unknown(other, "kind"),
        };
        // SAFETY: the header.
        Ok(unsafe { mutator.raw.handle(Word::from_ptr(value), kind) }.into_raw().as_ptr())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_handle_get(
    mutator: *mut Mutator,
    handle: *const Handle,
) -> *mut c_void {
    or_zero(|| {
        let mutator = attached::inside(mutator)?;
        // SAFETY: the header.
        Ok(unsafe { mutator.raw.handle_get(&*borrow(&mutator, handle)?) }.as_ptr())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_handle_set(
    mutator: *mut Mutator,
    handle: *mut Handle,
    value: *const c_void,
) -> Status {
    status(|| {
        let mutator = attached::inside(mutator)?;
        // SAFETY: the header.
        unsafe { mutator.raw.handle_set(&*borrow(&mutator, handle)?, Word::from_ptr(value)) };
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_handle_free(handle: *mut Handle) {
    // SAFETY: the header.
    free(NonNull::new(handle).map(|handle| unsafe { raw::Handle::from_raw(handle) }));
}
