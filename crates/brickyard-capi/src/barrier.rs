//! Stores into objects.

use std::ffi::c_void;

use brickyard::raw::Word;

use crate::error::{Status, or_zero, status};
use crate::mutator::Mutator;
use crate::{arguments, attached};

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_store(
    mutator: *mut Mutator,
    slot: *mut c_void,
    value: *const c_void,
) -> Status {
    status(|| {
        let store = |mutator: &Mutator| {
            // SAFETY: the header.
            unsafe { mutator.raw.store(arguments::slot(slot, "slot")?, Word::from_ptr(value)) };
            Ok(())
        };
        // While a cycle marks, every inline store comes here.
        attached::with_first(mutator, |first| first.raw.is_inside().then(|| store(first)))
            .unwrap_or_else(|| store(&*attached::inside(mutator)?))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_swap(
    mutator: *mut Mutator,
    slot: *mut c_void,
    value: *const c_void,
) -> *mut c_void {
    or_zero(|| {
        let (mutator, slot) = (attached::inside(mutator)?, arguments::slot(slot, "slot")?);
        // SAFETY: the header.
        Ok(unsafe { mutator.raw.swap(slot, Word::from_ptr(value)) }.as_ptr())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_compare_exchange(
    mutator: *mut Mutator,
    slot: *mut c_void,
    expected: *const c_void,
    value: *const c_void,
) -> *mut c_void {
    or_zero(|| {
        let (mutator, slot) = (attached::inside(mutator)?, arguments::slot(slot, "slot")?);
        let (old, new) = (Word::from_ptr(expected), Word::from_ptr(value));
        // SAFETY: the header.
        let (Ok(held) | Err(held)) = unsafe { mutator.raw.compare_exchange(slot, old, new) };
        Ok(held.as_ptr())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_fill(
    mutator: *mut Mutator,
    first: *mut c_void,
    count: usize,
    value: *const c_void,
) -> Status {
    status(|| {
        let (mutator, first) = (attached::inside(mutator)?, arguments::slot(first, "first")?);
        // SAFETY: the header.
        unsafe { mutator.raw.fill(first, count, Word::from_ptr(value)) };
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_copy(
    mutator: *mut Mutator,
    to: *mut c_void,
    from: *const c_void,
    count: usize,
) -> Status {
    status(|| {
        let mutator = attached::inside(mutator)?;
        let (to, from) = (arguments::slot(to, "to")?, arguments::slot(from, "from")?);
        // SAFETY: the header.
        unsafe { mutator.raw.copy(to, from, count) };
        Ok(())
    })
}
