//! Telling the collector of roots, and of which pointers count.

use std::ffi::c_int;
use std::sync::atomic::Ordering::Relaxed;

use brickyard_core::Address;

use super::forward;
use super::malloc::LARGEST_DISPLACEMENT;
use crate::base::lock::lock;
use crate::base::messages::fatal;
use crate::base::variables::{GC_all_interior_pointers, ROOT_FILTER, RootFilter};
use crate::collect::roots::with_pushed;
use crate::collect::segments::{self, DECLARED};
use crate::collect::start::{allow_displacement, apply_interior_rule, started};
use crate::heap::instance::{HEAP, Heap};

forward! {
    GC_remove_roots(low: Address, high: Address) = DECLARED.get(&lock()).added.retain(|&start, end| start < low || *end > high);
    GC_exclude_static_roots(low: Address, high: Address) = DECLARED.get(&lock()).excluded.extend((low < high).then_some(low..high));
    GC_clear_exclusion_table() = DECLARED.get(&lock()).excluded.clear();
    GC_register_has_static_roots_callback(filter: Option<RootFilter>) = ROOT_FILTER.set(filter);
    GC_is_tmp_root(pointer: Address) -> c_int = segments::loaded(&lock()).iter().any(|data| data.contains(&pointer)).into();
    GC_register_displacement(offset: usize) = register_displacement(offset);
    GC_debug_register_displacement(offset: usize) = register_displacement(offset);

    // SAFETY: the header.
    GC_push_all(low: Address, high: Address) = unsafe { push("GC_push_all", low, high) };
    // SAFETY: the header.
    GC_push_all_eager(low: Address, high: Address) = unsafe { push("GC_push_all_eager", low, high) };
    // SAFETY: the header.
    GC_push_conditional(low: Address, high: Address) = unsafe { push("GC_push_conditional", low, high) };
}

#[unsafe(no_mangle)]
extern "C" fn GC_add_roots(low: Address, high: Address) {
    started();
    let held = lock();
    let mut declared = DECLARED.get(&held);
    let end = declared.added.entry(low).or_insert(high);
    *end = high.max(*end);
}

#[unsafe(no_mangle)]
extern "C" fn GC_clear_roots() {
    let held = lock();
    let mut declared = DECLARED.get(&held);
    declared.added.clear();
    declared.was_cleared = true;
}

/// # Safety
/// The range is readable.
unsafe fn push(function: &str, low: Address, high: Address) {
    with_pushed(function, |words| {
        // SAFETY: it is readable.
        unsafe { Heap::get().find_pointers(low..high, |word| words.push(word)) }
    });
}

fn register_displacement(offset: usize) {
    if offset > LARGEST_DISPLACEMENT {
        fatal(format_args!("the displacement {offset} is larger than {LARGEST_DISPLACEMENT}"));
    }
    allow_displacement(&lock(), offset);
}

#[unsafe(no_mangle)]
extern "C" fn GC_set_all_interior_pointers(is_on: c_int) {
    let _held = lock();
    GC_all_interior_pointers.store((is_on != 0).into(), Relaxed);
    HEAP.get().into_iter().for_each(apply_interior_rule);
}
