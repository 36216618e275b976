//! Allocation.

use std::ffi::{c_int, c_void};

use brickyard::raw::{Placement, Scan};

use crate::arguments::{required, unknown};
use crate::attached;
use crate::error::{Failure, or_zero};
use crate::layout::Layout;
use crate::mutator::Mutator;

pub const SCAN_NEVER: c_int = 0;
pub const SCAN_CONSERVATIVE: c_int = 1;
pub const SCAN_UNBARRIERED: c_int = 2;

#[inline]
fn allocate(
    mutator: *mut Mutator,
    layout: Option<&Layout>,
    length: usize,
    placement: Placement,
) -> *mut c_void {
    or_zero(|| {
        let mutator = attached::inside(mutator)?;
        let layout = required(layout, "layout")?.for_heap(mutator.collector.heap_start)?;
        if length != 0 && !layout.is_array() {
            return Err(Failure::invalid("`layout` is a record's, so `length` must be 0"));
        }
        // SAFETY: it is inside and the layout is its collector's; for the rest, the header.
        Ok(unsafe { mutator.raw.alloc_with(layout, length, placement) }?.as_ptr().cast())
    })
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_alloc(mutator: *mut Mutator, layout: Option<&Layout>) -> *mut c_void {
    allocate(mutator, layout, 0, Placement::Any)
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_alloc_array(
    mutator: *mut Mutator,
    layout: Option<&Layout>,
    length: usize,
) -> *mut c_void {
    allocate(mutator, layout, length, Placement::Any)
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_alloc_fixed(
    mutator: *mut Mutator,
    layout: Option<&Layout>,
    length: usize,
) -> *mut c_void {
    allocate(mutator, layout, length, Placement::Fixed)
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_alloc_untyped(
    mutator: *mut Mutator,
    size: usize,
    scan: c_int,
) -> *mut c_void {
    match attached::with_first(mutator, |mutator| mutator.take_from_run(size, scan_of(scan)?)) {
        Some(block) => or_zero(|| Ok(block.cast())),
        None => allocate_untyped(mutator, size, scan),
    }
}

#[inline(always)]
fn scan_of(number: c_int) -> Option<Scan> {
    match number {
        SCAN_NEVER => Some(Scan::Never),
        SCAN_CONSERVATIVE => Some(Scan::Conservative),
        SCAN_UNBARRIERED => Some(Scan::Unbarriered),
        _ => None,
    }
}

#[inline(never)]
fn allocate_untyped(mutator: *mut Mutator, size: usize, scan: c_int) -> *mut c_void {
    or_zero(|| {
        let mutator = attached::inside(mutator)?;
        let Some(scan) = scan_of(scan) else { return unknown(scan, "scan") };
        // SAFETY: it is inside, and no call of ours reads an untyped block's header.
        Ok(unsafe { mutator.raw.alloc_bare(size, scan) }?.as_ptr().cast())
    })
}
