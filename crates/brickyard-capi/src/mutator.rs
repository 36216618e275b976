//! Attaching, polling, leaving and entering.

use std::ffi::c_int;
use std::rc::Rc;
use std::sync::Arc;

use brickyard::raw::fast_paths::Tables;
use brickyard::raw::{self, StackScan};

use crate::arguments::{required, unknown};
use crate::attached;
use crate::collector::{Collector, CollectorPtr};
use crate::error::{Failure, NOT_ATTACHED, Result, Status, or_zero, status};

pub const STACK_CONSERVATIVE: c_int = 0;
pub const STACK_NEVER: c_int = 1;

#[repr(C)]
pub struct MutatorHead {
    state: *mut u8,
    heap_start: usize,
    heap_size: usize,
    youth: *const u8,
    gen0_cards: *const u64,
    older_cards: *const u64,
}

#[repr(C)]
pub struct Mutator {
    head: MutatorHead,
    pub raw: raw::Mutator,
    pub collector: Arc<Collector>,
}

impl Mutator {
    pub fn attach(collector: &Collector, scan: StackScan) -> Result<Rc<Self>> {
        let (raw, tables) = (raw::Mutator::attach(&collector.gc, scan)?, Tables::of(&collector.gc));
        let head = MutatorHead {
            state: raw.state(),
            heap_start: tables.heap().start,
            heap_size: tables.heap().len(),
            youth: tables.youth(),
            gen0_cards: tables.gen0_cards(),
            older_cards: tables.older_cards(),
        };
        attached::add(Self { head, raw, collector: collector.share() })
    }

    pub fn to_c(self: &Rc<Self>) -> *mut Self {
        Rc::as_ptr(self).cast_mut()
    }
}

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
        Ok(Mutator::attach(collector, scan)?.to_c())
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
