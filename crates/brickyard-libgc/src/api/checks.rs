//! The checks of pointers and their arithmetic that debugging builds of programs make.

use std::sync::atomic::Ordering::Relaxed;

use brickyard_core::Address;

use super::forward;
use crate::base::lock::lock;
use crate::base::messages::fatal;
use crate::base::variables::{GC_all_interior_pointers, hooks};
use crate::collect::start::DISPLACEMENTS;
use crate::heap::instance::{Cell, HEAP};

hooks! {
    #[unsafe(no_mangle)] GC_same_obj_print_proc: extern "C-unwind" fn(Address, Address) = Some(not_same);
    #[unsafe(no_mangle)] GC_is_valid_displacement_print_proc: extern "C-unwind" fn(Address) = Some(not_valid);
    #[unsafe(no_mangle)] GC_is_visible_print_proc: extern "C-unwind" fn(Address) = Some(not_visible);
}

extern "C-unwind" fn not_same(one: Address, other: Address) {
    fatal(format_args!("GC_same_obj: {one:?} and {other:?} are not in the same object"));
}

extern "C-unwind" fn not_valid(pointer: Address) {
    fatal(format_args!("GC_is_valid_displacement: {pointer:?} keeps no object alive"));
}

extern "C-unwind" fn not_visible(pointer: Address) {
    fatal(format_args!("GC_is_visible: {pointer:?} is in the heap, but in no object"));
}

fn is_in_heap(pointer: Address) -> bool {
    HEAP.get().is_some_and(|heap| heap.range.contains(&pointer))
}

forward! {
    GC_pre_incr(pointer: &mut Address, bytes: isize) -> Address = { advance(pointer, bytes); *pointer };
    GC_post_incr(pointer: &mut Address, bytes: isize) -> Address = advance(pointer, bytes);
}

/// Returns the pointer as it was.
fn advance(pointer: &mut Address, bytes: isize) -> Address {
    let moved = GC_same_obj(Address::new(pointer.get().wrapping_add_signed(bytes)), *pointer);
    std::mem::replace(pointer, GC_is_valid_displacement(moved))
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_same_obj(one: Address, other: Address) -> Address {
    if Cell::at(one).map(Cell::start) != Cell::at(other).map(Cell::start) {
        GC_same_obj_print_proc.get().inspect(|report| report(one, other));
    }
    one
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_is_valid_displacement(pointer: Address) -> Address {
    let is_allowed = |offset| {
        offset == 0
            || GC_all_interior_pointers.load(Relaxed) != 0
            || DISPLACEMENTS.get(&lock()).contains(&offset)
    };
    if is_in_heap(pointer) && !Cell::at(pointer).is_some_and(|it| is_allowed(pointer - it.start()))
    {
        GC_is_valid_displacement_print_proc.get().inspect(|report| report(pointer));
    }
    pointer
}

/// As with threads it may, it takes anything outside the heap for a stack.
#[unsafe(no_mangle)]
extern "C-unwind" fn GC_is_visible(pointer: Address) -> Address {
    if is_in_heap(pointer) && Cell::at(pointer).is_none() {
        GC_is_visible_print_proc.get().inspect(|report| report(pointer));
    }
    pointer
}
