//! Objects that are allocated with a descriptor of where their pointers are.

use brickyard_core::Address;

use super::allocate::{allocate_custom, out_of_memory};
use super::forward;
use crate::base::WORD;
use crate::base::lock::lock;
use crate::base::messages::fatal;
use crate::heap::descriptor::{Descriptor, PER_OBJECT};
use crate::heap::instance::Cell;
use crate::heap::kind::Kind;

forward! {
    GC_malloc_explicitly_typed(bytes: usize, descriptor: Descriptor) -> Address = allocate_typed(bytes, descriptor);
    GC_malloc_explicitly_typed_ignore_off_page(bytes: usize, descriptor: Descriptor) -> Address = allocate_typed(bytes, descriptor);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn GC_make_descriptor(bitmap: *const usize, words: usize) -> Descriptor {
    // SAFETY: by the header the bitmap has so many bits.
    let is_pointer = |word: &usize| unsafe { bitmap.add(word / 64).read() } >> (word % 64) & 1 != 0;
    let _held = lock();
    Descriptor::of_words((0..words).filter(is_pointer).collect())
}

fn allocate_typed(bytes: usize, descriptor: Descriptor) -> Address {
    // In a trailer, that tag says that the word is no descriptor.
    let cell = match descriptor.0 & 3 {
        PER_OBJECT => allocate_custom(bytes, &[bytes, 1, descriptor.0, Kind::ARRAY.label()]),
        _ => allocate_custom(bytes, &[descriptor.0]),
    };
    cell.map_or_else(|| out_of_memory(bytes), Cell::start)
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_calloc_explicitly_typed(
    count: usize,
    step: usize,
    descriptor: Descriptor,
) -> Address {
    if descriptor.0 != 0 && count > 1 && !step.is_multiple_of(WORD) {
        fatal(format_args!("GC_calloc_explicitly_typed: elements of {step} bytes are not aligned"));
    }
    let (bytes, scanned) = (count.saturating_mul(step), if step == 0 { 0 } else { count });
    allocate_custom(bytes, &[step, scanned, descriptor.0, Kind::ARRAY.label()])
        .map_or_else(|| out_of_memory(bytes), Cell::start)
}
