//! Weak references, ephemerons and finalizers.

use std::ffi::{c_int, c_void};

use brickyard::raw::{Handle, HandleKind, StackScan, Weakness, Word};

use crate::arguments::{self, Data, required, unknown};
use crate::attached;
use crate::collector::Collector;
use crate::error::{Result, Status, or_zero, status};
use crate::mutator::Mutator;

pub const WEAK_SHORT: c_int = 0;
pub const WEAK_LONG: c_int = 1;

pub type Finalizer = Option<unsafe extern "C" fn(*mut Mutator, *mut c_void, *mut c_void)>;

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
unsafe extern "C" fn brickyard_add_finalizer(
    mutator: *mut Mutator,
    object: *const c_void,
    finalizer: Finalizer,
    data: *mut c_void,
) -> Status {
    status(|| {
        let (mutator, object) = (attached::inside(mutator)?, arguments::object(object, "object")?);
        let (finalizer, data) = (required(finalizer, "finalizer")?, Data::new(data));
        // A strong count would keep the collector alive from inside its own heap.
        let collector = mutator.collector.this.clone();
        let run = move |lent: &brickyard::Collector, handle| {
            let Some(collector) = collector.upgrade() else { return };
            // SAFETY: the header.
            let call = |mutator, object| unsafe { finalizer(mutator, object, data.get()) };
            status(|| finalize(&collector, lent, &handle, call));
        };
        // SAFETY: the header.
        unsafe { mutator.raw.add_finalizer(object, run) };
        Ok(())
    })
}

/// Lends `call` the pinned object and a mutator: this thread's, which is outside, or a new one.
fn finalize(
    collector: &Collector,
    lent: &brickyard::Collector,
    handle: &Handle,
    call: impl FnOnce(*mut Mutator, *mut c_void),
) -> Result<()> {
    let (mutator, is_new) = match attached::to(collector) {
        Some(mutator) => (mutator.raw.enter().map(|()| mutator)?, false),
        None => (attached::add(collector, lent, StackScan::Conservative)?, true),
    };
    // SAFETY: it is inside, and the handle is its collector's.
    let (object, _pin) = unsafe {
        let object = mutator.raw.handle_get(handle);
        (object, mutator.raw.handle(object, HandleKind::Pinned))
    };
    call(mutator.to_c(), object.as_ptr());
    if is_new {
        attached::remove(&mutator);
    } else {
        mutator.raw.leave()?;
    }
    Ok(())
}
