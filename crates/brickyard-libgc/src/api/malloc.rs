//! The many ways to ask for an object. The debugging ones are the plain ones.

use std::ffi::{c_char, c_int};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;

use brickyard_core::{Address, Object, Scan};

use super::allocate::{GRANULE, allocate, allocate_exactly, allocate_plain};
use super::forward;
use crate::base::NULL;
use crate::base::lock::lock;
use crate::base::messages::{fatal, unsupported};
use crate::collect::disclaim;
use crate::collect::start::{EXTRA_BYTES, allow_displacement, started};
use crate::heap::instance::Cell;
use crate::heap::kind::{self, Kind};
use crate::heap::thread::Allocator;

/// About how much a list of free objects holds.
const LIST_BYTES: usize = 8 << 10;
/// Displacements are smaller than this.
pub const LARGEST_DISPLACEMENT: usize = 4095;

/// A string that the program has passed, or null.
#[repr(transparent)]
struct Text(Option<NonNull<c_char>>);

forward! {
    GC_malloc(bytes: usize) -> Address = allocate_plain(bytes, Scan::Unbarriered);
    GC_malloc_atomic(bytes: usize) -> Address = allocate_plain(bytes, Scan::Never);
    GC_malloc_ignore_off_page(bytes: usize) -> Address = allocate_plain(bytes, Scan::Unbarriered);
    GC_malloc_atomic_ignore_off_page(bytes: usize) -> Address = allocate_plain(bytes, Scan::Never);
    GC_malloc_stubborn(bytes: usize) -> Address = allocate(bytes, Kind::NORMAL);
    GC_malloc_uncollectable(bytes: usize) -> Address = allocate(bytes, Kind::UNCOLLECTABLE);
    GC_malloc_atomic_uncollectable(bytes: usize) -> Address = allocate(bytes, Kind::ATOMIC_UNCOLLECTABLE);
    GC_malloc_kind(bytes: usize, kind: c_int) -> Address = allocate(bytes, Kind::numbered(kind));
    GC_malloc_kind_global(bytes: usize, kind: c_int) -> Address = allocate(bytes, Kind::numbered(kind));
    GC_generic_malloc(bytes: usize, kind: c_int) -> Address = allocate(bytes, Kind::numbered(kind));
    GC_generic_malloc_ignore_off_page(bytes: usize, kind: c_int) -> Address = allocate(bytes, Kind::numbered(kind));
    GC_generic_malloc_uncollectable(bytes: usize, kind: c_int) -> Address = allocate(bytes, uncollectable(kind));
    GC_generic_or_special_malloc(bytes: usize, kind: c_int) -> Address = allocate(bytes, Kind::numbered(kind));

    // These ignore the file and line that follow.
    GC_debug_malloc(bytes: usize) -> Address = allocate(bytes, Kind::NORMAL);
    GC_debug_malloc_atomic(bytes: usize) -> Address = allocate(bytes, Kind::ATOMIC);
    GC_debug_malloc_ignore_off_page(bytes: usize) -> Address = allocate(bytes, Kind::NORMAL);
    GC_debug_malloc_atomic_ignore_off_page(bytes: usize) -> Address = allocate(bytes, Kind::ATOMIC);
    GC_debug_malloc_replacement(bytes: usize) -> Address = allocate(bytes, Kind::NORMAL);
    GC_debug_malloc_stubborn(bytes: usize) -> Address = allocate(bytes, Kind::NORMAL);
    GC_debug_malloc_uncollectable(bytes: usize) -> Address = allocate(bytes, Kind::UNCOLLECTABLE);
    GC_debug_malloc_atomic_uncollectable(bytes: usize) -> Address = allocate(bytes, Kind::ATOMIC_UNCOLLECTABLE);
    GC_debug_generic_or_special_malloc(bytes: usize, kind: c_int) -> Address = allocate(bytes, Kind::numbered(kind));

    GC_strdup(text: Text) -> Address = duplicate(text, usize::MAX);
    GC_strndup(text: Text, most: usize) -> Address = duplicate(text, most);
    GC_debug_strdup(text: Text) -> Address = duplicate(text, usize::MAX);
    GC_debug_strndup(text: Text, most: usize) -> Address = duplicate(text, most);
}

fn uncollectable(number: c_int) -> Kind {
    Some(Kind::numbered(number))
        .filter(|kind| kind.is_uncollectable())
        .unwrap_or_else(|| unsupported("GC_generic_malloc_uncollectable with a collectable kind"))
}

fn duplicate(text: Text, most: usize) -> Address {
    let Some(text) = text.0 else { return NULL };
    // SAFETY: by the header it is a string, or has `most` bytes. The copy is zeroed, and longer.
    unsafe {
        let length = libc::strnlen(text.as_ptr(), most);
        let copy = allocate(length + 1, Kind::ATOMIC);
        if copy == NULL {
            *libc::__errno_location() = libc::ENOMEM;
        } else {
            copy.as_ptr::<u8>().copy_from_nonoverlapping(text.as_ptr().cast(), length);
            copy.as_ptr::<u8>().add(length).write(0);
        }
        copy
    }
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_memalign(align: usize, bytes: usize) -> Address {
    let slack = align.saturating_sub(GRANULE);
    if !align.is_power_of_two() && slack != 0 {
        fatal(format_args!("GC_memalign: the alignment {align} is not a power of two"));
    }
    let start = allocate(bytes.max(1).saturating_add(slack), Kind::NORMAL);
    let offset = if slack == 0 { 0 } else { start.get().wrapping_neg() % align };
    if offset != 0 && offset <= LARGEST_DISPLACEMENT {
        allow_displacement(&lock(), offset);
    } else if offset != 0 && EXTRA_BYTES.load(Relaxed) == 0 {
        unsupported("GC_memalign beyond 4096 with interior pointers off");
    }
    start + offset
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_posix_memalign(result: &mut Address, align: usize, bytes: usize) -> c_int {
    if align < size_of::<Address>() || !align.is_power_of_two() {
        return libc::EINVAL;
    }
    *result = GC_memalign(align, bytes);
    if *result == NULL { libc::ENOMEM } else { 0 }
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_malloc_many(bytes: usize) -> Address {
    started();
    let (size, mut list) = (bytes.saturating_add(EXTRA_BYTES.load(Relaxed)), NULL);
    // SAFETY: `list` is writable.
    unsafe { GC_generic_malloc_many(size, Kind::NORMAL.number(), &raw mut list) };
    list
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn GC_generic_malloc_many(bytes: usize, kind: c_int, list: *mut Address) {
    started();
    let kind = Kind::numbered(kind);
    let (size, scan) = (bytes.max(GRANULE).saturating_add(kind.trailer_bytes()), kind.scan());
    // The program calls its out-of-memory hook itself, if the list is empty.
    let is_listed = kind.is_uncollectable() || disclaim::is_wanted_for(kind);
    let first = match is_listed {
        true => allocate(bytes, kind),
        false => allocate_exactly(size, scan).map_or(NULL, |object| object.address()),
    };
    let more = if first == NULL || is_listed { 0 } else { LIST_BYTES.saturating_sub(size) };
    let label = |object: Address| {
        if let Some(cell) = (scan == Scan::Custom).then(|| Cell::at(object)).flatten() {
            // SAFETY: it is new, and has the room.
            unsafe { kind::write_trailer(cell, &[kind.label()]) };
        }
    };
    label(first);
    // The links of objects that are not scanned keep nothing, until the program has the list.
    Allocator::with(|allocator| {
        let mut last = first;
        let append = |object: Object| {
            label(object.address());
            // SAFETY: `last` is new, and has at least a word.
            unsafe { last.as_ptr::<Address>().write(object.address()) };
            last = object.address();
        };
        // SAFETY: an allocator is lent only while its thread cannot be stopped, or has the lock.
        let taken = unsafe { allocator.mutator.take_many_bare((size, scan), more, append) };
        allocator.allocated_bytes.set(allocator.allocated_bytes.get() + taken);
        // SAFETY: the header.
        unsafe { list.write(first) };
    });
}
