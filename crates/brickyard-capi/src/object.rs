//! Finding objects, and asking about them.

use std::ffi::{c_int, c_void};

use brickyard::raw::{self, Object, Word};

use crate::error::{Result, Status, or_zero, status};
use crate::mutator::Mutator;
use crate::{arguments, attached};

fn with_object<T>(
    mutator: *mut Mutator,
    object: *const c_void,
    work: impl FnOnce(&raw::Mutator, Object) -> T,
) -> Result<T> {
    Ok(work(&attached::inside(mutator)?.raw, arguments::object(object, "object")?))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_find_object(
    mutator: *mut Mutator,
    word: *const c_void,
) -> *mut c_void {
    or_zero(|| {
        // SAFETY: the header.
        let found = unsafe { attached::inside(mutator)?.raw.find_object(Word::from_ptr(word)) }?;
        Ok(found.map_or(Word::NULL, Word::from).as_ptr())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_object_size(mutator: *mut Mutator, object: *const c_void) -> usize {
    // SAFETY: the header.
    or_zero(|| with_object(mutator, object, |raw, object| unsafe { raw.size_of(object) }))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_generation(mutator: *mut Mutator, object: *const c_void) -> c_int {
    // SAFETY: the header.
    or_zero(|| with_object(mutator, object, |raw, object| unsafe { raw.generation(object) })).into()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_identity_hash(mutator: *mut Mutator, object: *const c_void) -> u32 {
    // SAFETY: the header.
    or_zero(|| with_object(mutator, object, |raw, object| unsafe { raw.identity_hash(object) }))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_declare_external(
    mutator: *mut Mutator,
    object: *const c_void,
    size: usize,
) -> Status {
    status(|| {
        // SAFETY: the header.
        with_object(mutator, object, |raw, object| unsafe { raw.declare_external(object, size) })
    })
}
