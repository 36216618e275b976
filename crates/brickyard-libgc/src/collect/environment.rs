//! The `GC_*` environment variables. They override what the program has set before it starts us.

use std::ffi::CStr;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use brickyard_core::parse_size;

use crate::base::messages::warn;
use crate::base::variables::{FORCES_UNMAP, GC_all_interior_pointers, GC_dont_gc};
use crate::base::variables::{GC_find_leak, GC_free_space_divisor};
use crate::heap::usage::{LEAST_HEAP, MOST_HEAP};

/// How many threads mark, the collecting one among them; zero for one a core.
pub static MARKERS: AtomicUsize = AtomicUsize::new(0);
pub static PRINTS_STATISTICS: AtomicBool = AtomicBool::new(false);

/// Of two for one setting, the later counts.
static NUMBERS: [(&CStr, &AtomicUsize); 5] = [
    (c"GC_INITIAL_HEAP_SIZE", &LEAST_HEAP),
    (c"GC_MAXIMUM_HEAP_SIZE", &MOST_HEAP),
    (c"GC_FREE_SPACE_DIVISOR", &GC_free_space_divisor),
    (c"GC_NPROCS", &MARKERS),
    (c"GC_MARKERS", &MARKERS),
];

fn value_of(name: &str) -> Option<String> {
    let value = std::env::var_os(name).filter(|value| !value.is_empty())?;
    Some(value.to_string_lossy().into_owned())
}

pub fn apply() {
    for (name, setting) in NUMBERS {
        match value_of(&name.to_string_lossy()).map(|text| parse_size(&text)) {
            Some(Ok(number @ 1..)) => setting.store(number, Relaxed),
            Some(_) => warn(
                c"GC Warning: %s is ignored, as it is not a positive number or size\n",
                name.as_ptr().addr(),
            ),
            None => {}
        }
    }
    let is_set = |name| value_of(name).is_some();
    for (name, switch) in [
        ("GC_ALL_INTERIOR_POINTERS", &GC_all_interior_pointers),
        ("GC_DONT_GC", &GC_dont_gc),
        ("GC_FIND_LEAK", &GC_find_leak),
    ] {
        if is_set(name) {
            switch.store(1, Relaxed);
        }
    }
    if let Some(value) = value_of("GC_FORCE_UNMAP_ON_GCOLLECT") {
        FORCES_UNMAP.store((value != "0").into(), Relaxed);
    }
    PRINTS_STATISTICS.store(is_set("GC_PRINT_STATS") || is_set("GC_PRINT_VERBOSE_STATS"), Relaxed);
}
