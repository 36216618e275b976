//! What can be done with an object that exists: finding, measuring, freeing and resizing it.

use std::ffi::c_int;
use std::sync::atomic::Ordering::Relaxed;

use brickyard_core::Address;

use super::allocate::allocate;
use super::forward;
use crate::base::NULL;
use crate::base::lock::lock;
use crate::base::messages::fatal;
use crate::collect::disclaim;
use crate::collect::start::EXTRA_BYTES;
use crate::heap::instance::{Cell, HEAP};
use crate::heap::kind::{Kind, usable_size};
use crate::heap::thread::{Allocator, Thread};
use crate::heap::uncollectable;
use crate::heap::usage::COLLECTIONS;

forward! {
    GC_base(pointer: Address) -> Address = Cell::at(pointer).map_or(NULL, Cell::start);
    GC_size(object: Address) -> usize = Cell::at(object).map_or(0, usable_size);
    GC_is_heap_ptr(pointer: Address) -> c_int = HEAP.get().is_some_and(|heap| heap.range.contains(&pointer)).into();
    GC_get_debug_header_size() -> usize = GC_debug_header_size;
    // SAFETY: the header.
    GC_debug_free(object: Address) = unsafe { GC_free(object) };
    // SAFETY: the header.
    GC_debug_realloc(object: Address, bytes: usize) -> Address = unsafe { GC_realloc(object, bytes) };
    // SAFETY: the header.
    GC_debug_realloc_replacement(object: Address, bytes: usize) -> Address = unsafe { GC_realloc(object, bytes) };
}

#[unsafe(no_mangle)]
static GC_debug_header_size: usize = 0;

fn cell_for(function: &str, object: Address) -> Cell {
    Cell::at(object).unwrap_or_else(|| {
        fatal(format_args!("{function}: {object:?} is not an object of the heap"))
    })
}

#[unsafe(no_mangle)]
extern "C" fn GC_get_kind_and_size(object: Address, size: Option<&mut usize>) -> c_int {
    let cell = cell_for("GC_get_kind_and_size", object);
    size.into_iter().for_each(|size| *size = usable_size(cell));
    Kind::declared_for(cell).number()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn GC_free(object: Address) {
    if object != NULL {
        // SAFETY: the header.
        unsafe { free(cell_for("GC_free", object)) };
    }
}

/// # Safety
/// The object is there, and the program has done with it.
unsafe fn free(cell: Cell) {
    // For a thread whose frames are not scanned, only the lock keeps an uncollectable object from here on.
    let _held = Thread::current().is_none().then(lock);
    let kind = Kind::of(cell);
    if disclaim::is_wanted_for(kind) {
        disclaim::forget(cell.start());
    }
    uncollectable::remove(cell);
    Allocator::with(|allocator| {
        allocator.freed_bytes.set(allocator.freed_bytes.get() + cell.size);
        // SAFETY: our frame or the lock has kept it through any collection so far, and none begins now.
        unsafe { allocator.freed.borrow_mut().add(cell, COLLECTIONS.load(Relaxed)) };
    });
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn GC_realloc(object: Address, bytes: usize) -> Address {
    if object == NULL {
        return allocate(bytes, Kind::NORMAL);
    }
    let cell = cell_for("GC_realloc", object);
    let (kind, usable) = (Kind::of(cell), usable_size(cell));
    if kind == Kind::TYPED || kind == Kind::ARRAY {
        fatal("GC_realloc: a typed object cannot be resized");
    }
    // `GC_memalign` gives pointers into objects.
    let offset = object - cell.start();
    let room = usable.saturating_sub(offset);
    let extra = if kind.trailer_bytes() == 0 { EXTRA_BYTES.load(Relaxed) } else { 0 };
    // SAFETY: by the header the object is there, and the program gives up what lies beyond `bytes`.
    unsafe {
        if bytes == 0 {
            free(cell);
            return NULL;
        }
        if bytes.saturating_add(extra) <= room && bytes >= room / 2 {
            // It must be zero if the object grows again.
            if kind != Kind::ATOMIC {
                cell.clear(offset + bytes, usable);
            }
            return object;
        }
        let moved = allocate(bytes, Kind::declared_for(cell));
        if moved != NULL {
            moved.as_ptr::<u8>().copy_from_nonoverlapping(object.as_ptr(), bytes.min(room));
            free(cell);
        }
        moved
    }
}
