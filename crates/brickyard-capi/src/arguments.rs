//! Checks of what C passes in. Each failure names the parameter.

use std::ffi::{CStr, OsStr, c_char, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use brickyard::raw::{Object, Slot};

use crate::error::{Failure, Result, or_zero};

/// The pointer that goes with a callback.
#[derive(Clone, Copy)]
pub struct Data(*mut c_void);

// SAFETY: the header says which threads each callback runs on.
unsafe impl Send for Data {}
// SAFETY: as above.
unsafe impl Sync for Data {}

impl Data {
    pub fn new(data: *mut c_void) -> Self {
        Self(data)
    }

    pub fn get(self) -> *mut c_void {
        self.0
    }
}

#[inline]
pub fn required<T>(argument: Option<T>, name: &str) -> Result<T> {
    argument.ok_or_else(|| Failure::invalid(format_args!("`{name}` is null")))
}

/// Refuses a value that is none of the header's constants.
pub fn unknown<T>(value: c_int, name: &str) -> Result<T> {
    Err(Failure::invalid(format_args!("`{name}` cannot be {value}")))
}

#[inline]
fn aligned(pointer: *const c_void, name: &str) -> Result<*mut c_void> {
    if !pointer.cast::<u64>().is_aligned() {
        return Err(Failure::invalid(format_args!("`{name}` is not aligned to 8 bytes")));
    }
    required((!pointer.is_null()).then_some(pointer.cast_mut()), name)
}

#[inline]
pub fn object(pointer: *const c_void, name: &str) -> Result<Object> {
    required(Object::from_ptr(aligned(pointer, name)?.cast()), name)
}

#[inline]
pub fn slot(pointer: *const c_void, name: &str) -> Result<Slot> {
    Ok(Slot::at(aligned(pointer, name)?.cast()))
}

/// # Safety
/// The pointer is null, or is to a string that lasts for `'a`.
unsafe fn c_string<'a>(pointer: *const c_char, name: &str) -> Result<&'a CStr> {
    // SAFETY: the caller's promise.
    required((!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) }), name)
}

/// # Safety
/// As for [`c_string`].
pub unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    // SAFETY: the caller's promise.
    let text = unsafe { c_string(pointer, name) }?.to_str();
    text.map_err(|_| Failure::invalid(format_args!("`{name}` is not UTF-8")))
}

/// # Safety
/// As for [`c_string`].
pub unsafe fn path<'a>(pointer: *const c_char) -> Result<&'a Path> {
    // SAFETY: the caller's promise.
    Ok(OsStr::from_bytes(unsafe { c_string(pointer, "path") }?.to_bytes()).as_ref())
}

/// The body of a `_free` function.
pub fn free<T>(owned: T) {
    or_zero(|| {
        drop(owned);
        Ok(())
    });
}
