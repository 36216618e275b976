//! The stacks of fibers.

use std::ffi::c_void;

use brickyard::raw::Fiber;

use crate::arguments::{free, required};
use crate::attached;
use crate::collector::CollectorPtr;
use crate::error::{Status, or_zero, status};
use crate::mutator::Mutator;

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_fiber_new(
    collector: CollectorPtr,
    start: *const c_void,
    size: usize,
) -> Option<Box<Fiber>> {
    or_zero(|| {
        let gc = &required(collector, "collector")?.gc;
        // SAFETY: the header.
        Ok(Some(Box::new(unsafe { Fiber::register(gc, start.cast(), size) }?)))
    })
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_fiber_free(fiber: Option<Box<Fiber>>) {
    free(fiber);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn brickyard_switch_stack(mutator: *mut Mutator, fiber: *mut Fiber) -> Status {
    // SAFETY: the header; a mutator is dropped when its thread ends.
    status(|| Ok(unsafe { attached::inside(mutator)?.raw.switch_stack(fiber.as_ref()) }?))
}
