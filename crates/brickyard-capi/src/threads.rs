//! Attaching, polling, leaving and entering.

use std::ffi::c_int;

use brickyard::raw::StackScan;

use crate::arguments::{required, unknown};
use crate::attached;
use crate::collector::CollectorPtr;
use crate::error::{Failure, NOT_ATTACHED, Status, or_zero, status};
use crate::mutator::Mutator;

pub const STACK_CONSERVATIVE: c_int = 0;
pub const STACK_NEVER: c_int = 1;

#[unsafe(no_mangle)]
extern "C" fn brickyard_attach(collector: CollectorPtr, stack_scan: c_int) -> *mut Mutator {
    or_zero(|| {
        let collector = required(collector, "collector")?;
        let scan = match stack_scan {
            STACK_CONSERVATIVE => StackScan::Conservative,
            STACK_NEVER => StackScan::Never,
            other => return unknown(other, "stack_scan"),
        };
        // Each of two mutators would keep the other from ever collecting.
        if attached::to(collector).is_some() {
            return Err(Failure::invalid("the thread is attached to this collector already"));
        }
        let gc = collector.gc.__counted();
        let gc = gc.ok_or_else(|| Failure::invalid("the collector has been destroyed"))?;
        Ok(attached::add(collector, &gc, scan)?.to_c())
    })
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_detach(mutator: *mut Mutator) -> Status {
    status(|| attached::at(mutator).map(|mutator| attached::remove(&mutator)))
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_current_mutator(collector: CollectorPtr) -> *mut Mutator {
    or_zero(|| match attached::to(required(collector, "collector")?) {
        Some(mutator) => Ok(mutator.to_c()),
        None => Err(Failure::new(NOT_ATTACHED, "the thread is not attached to this collector")),
    })
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_poll(mutator: *mut Mutator) -> Status {
    status(|| Ok(attached::inside(mutator)?.raw.poll()?))
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_leave(mutator: *mut Mutator) -> Status {
    status(|| Ok(attached::at(mutator)?.raw.leave()?))
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_enter(mutator: *mut Mutator) -> Status {
    status(|| Ok(attached::at(mutator)?.raw.enter()?))
}
