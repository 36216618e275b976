//! Weak references, ephemerons, and chains of those.

use std::ffi::{c_int, c_void};

use brickyard::raw::{Object, Weakness, Word};

use crate::arguments::{self, unknown};
use crate::attached;
use crate::error::{Status, or_zero, status};
use crate::mutator::Mutator;

pub const WEAK_SHORT: c_int = 0;
pub const WEAK_LONG: c_int = 1;

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_weak(
    mutator: *mut Mutator,
    target: *const c_void,
    weakness: c_int,
) -> *mut c_void {
    or_zero(|| {
        let mutator = attached::inside(mutator)?;
        let weakness = match weakness {
            WEAK_SHORT => Weakness::Short,
            WEAK_LONG => Weakness::Long,
            other => return unknown(other, "weakness"),
        };
        // SAFETY: the header.
        Ok(unsafe { mutator.raw.weak(Word::from_ptr(target), weakness) }?.as_ptr().cast())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_ephemeron(
    mutator: *mut Mutator,
    key: *const c_void,
    value: *const c_void,
) -> *mut c_void {
    or_zero(|| {
        let (key, value) = (Word::from_ptr(key), Word::from_ptr(value));
        // SAFETY: the header.
        Ok(unsafe { attached::inside(mutator)?.raw.ephemeron(key, value) }?.as_ptr().cast())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_weak_target(
    mutator: *mut Mutator,
    weak: *const c_void,
) -> *mut c_void {
    or_zero(|| {
        let (mutator, weak) = (attached::inside(mutator)?, arguments::object(weak, "weak")?);
        // SAFETY: the header.
        Ok(unsafe { mutator.raw.weak_target(weak) }?.as_ptr())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_ephemeron_value(
    mutator: *mut Mutator,
    ephemeron: *const c_void,
) -> *mut c_void {
    or_zero(|| {
        let mutator = attached::inside(mutator)?;
        let ephemeron = arguments::object(ephemeron, "ephemeron")?;
        // SAFETY: the header.
        Ok(unsafe { mutator.raw.ephemeron_value(ephemeron) }?.as_ptr())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_ephemeron_swap_value(
    mutator: *mut Mutator,
    ephemeron: *const c_void,
    value: *const c_void,
) -> *mut c_void {
    or_zero(|| {
        let mutator = attached::inside(mutator)?;
        let ephemeron = arguments::object(ephemeron, "ephemeron")?;
        // SAFETY: the header.
        Ok(unsafe { mutator.raw.swap_ephemeron_value(ephemeron, Word::from_ptr(value)) }?.as_ptr())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_ephemeron_clear(
    mutator: *mut Mutator,
    ephemeron: *const c_void,
) -> Status {
    status(|| {
        let mutator = attached::inside(mutator)?;
        // SAFETY: the header.
        Ok(unsafe { mutator.raw.clear_ephemeron(arguments::object(ephemeron, "ephemeron")?) }?)
    })
}

fn entry_or_null(entry: Option<Object>) -> *mut c_void {
    entry.map_or(std::ptr::null_mut(), |entry| entry.as_ptr().cast())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_chain_push(
    mutator: *mut Mutator,
    chain: *mut c_void,
    ephemeron: *const c_void,
) -> Status {
    status(|| {
        let (mutator, chain) = (attached::inside(mutator)?, arguments::slot(chain, "chain")?);
        // SAFETY: the header.
        Ok(unsafe { mutator.raw.chain_push(chain, arguments::object(ephemeron, "ephemeron")?) }?)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_chain_first(
    mutator: *mut Mutator,
    chain: *mut c_void,
) -> *mut c_void {
    or_zero(|| {
        let (mutator, chain) = (attached::inside(mutator)?, arguments::slot(chain, "chain")?);
        // SAFETY: the header.
        Ok(entry_or_null(unsafe { mutator.raw.chain_first(chain) }?))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_chain_next(
    mutator: *mut Mutator,
    ephemeron: *const c_void,
) -> *mut c_void {
    or_zero(|| {
        let mutator = attached::inside(mutator)?;
        let ephemeron = arguments::object(ephemeron, "ephemeron")?;
        // SAFETY: the header.
        Ok(entry_or_null(unsafe { mutator.raw.chain_next(ephemeron) }?))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_chain_find(
    mutator: *mut Mutator,
    chain: *mut c_void,
    key: *const c_void,
) -> *mut c_void {
    or_zero(|| {
        let (mutator, chain) = (attached::inside(mutator)?, arguments::slot(chain, "chain")?);
        // SAFETY: the header.
        Ok(entry_or_null(unsafe { mutator.raw.chain_find(chain, Word::from_ptr(key)) }?))
    })
}
