//! Adding finalizers.

use std::ffi::c_void;

use brickyard::raw::Word;

use crate::arguments::{self, required};
use crate::attached;
use crate::caller::Caller;
use crate::error::{Status, status};
use crate::mutator::Mutator;

pub type Finalizer = Option<unsafe extern "C" fn(*mut Mutator, *mut c_void, *mut c_void)>;

/// # Safety
/// The object is live, and the data is a valid word if it `is_traced`.
#[inline]
unsafe fn add(
    mutator: *mut Mutator,
    object: *const c_void,
    finalizer: Finalizer,
    data: *const c_void,
    is_traced: bool,
) -> Status {
    status(|| {
        let (mutator, object) = (attached::inside(mutator)?, arguments::object(object, "object")?);
        let function = (required(finalizer, "finalizer")? as *const ()).expose_provenance();
        Caller::install(&mutator.collector);
        // SAFETY: it is inside; for the rest, the caller's promise.
        unsafe { mutator.raw.__add_call(object, function, Word::from_ptr(data), is_traced) };
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_add_finalizer(
    mutator: *mut Mutator,
    object: *const c_void,
    finalizer: Finalizer,
    data: *mut c_void,
) -> Status {
    // SAFETY: the header.
    unsafe { add(mutator, object, finalizer, data, false) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_add_finalizer_with_data(
    mutator: *mut Mutator,
    object: *const c_void,
    finalizer: Finalizer,
    data: *const c_void,
) -> Status {
    // SAFETY: the header.
    unsafe { add(mutator, object, finalizer, data, true) }
}
