//! Starting the collector, at the first call that needs it.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use brickyard_core::{Collector, Config};

use super::environment::{self, MARKERS};
use super::fork;
use super::program::Program;
use crate::base::lock::{Guarded, Held, lock};
use crate::base::messages::{fatal, unsupported, write_line};
use crate::base::variables::{GC_all_interior_pointers, GC_find_leak};
use crate::base::variables::{GC_greatest_plausible_heap_addr, GC_least_plausible_heap_addr};
use crate::heap::instance::{HEAP, Heap};
use crate::heap::{kind, thread, usage};
use crate::world::presence;
use crate::world::stack::Stack;

const MOST_MARKERS: usize = 256;

/// What is added to a size so that a pointer just past the end is one into the object.
pub static EXTRA_BYTES: AtomicUsize = AtomicUsize::new(1);
/// The offsets at which a pointer into an object counts, when not all do.
pub static DISPLACEMENTS: Guarded<BTreeSet<usize>> = Guarded::new(BTreeSet::new());

/// Returns the heap, once it has started. The thread that starts it is registered.
#[inline]
pub fn started() -> &'static Heap {
    HEAP.get().unwrap_or_else(start)
}

#[cold]
fn start() -> &'static Heap {
    let held = lock();
    if let Some(heap) = HEAP.get() {
        return heap;
    }
    environment::apply();
    if GC_find_leak.load(Relaxed) != 0 {
        unsupported("finding leaks (GC_find_leak)");
    }
    let markers = MARKERS.load(Relaxed).min(MOST_MARKERS);
    let mut config =
        Config { heaps: (markers != 0).then_some(markers), whole_only: true, ..Config::default() };
    let collector = config
        .apply_environment(std::env::vars_os())
        .and_then(|()| Collector::hosted(config, &Program))
        .unwrap_or_else(|error| fatal(error));
    std::mem::forget(collector.add_roots(Arc::new(Program)));
    collector.set_custom_scan(kind::scan_custom);
    let outputs = brickyard_observe::from_env(&brickyard::Collector::__of_core(collector.clone()));
    if let Err(error) = outputs {
        write_line(libc::STDERR_FILENO, format_args!("brickyard: {error}"));
    }
    // These may lie in the executable's data, and so must not point into an object.
    let range = collector.address_range();
    GC_least_plausible_heap_addr.store(range.start.get() - 1, Relaxed);
    GC_greatest_plausible_heap_addr.store(range.end.get(), Relaxed);
    let heap = HEAP.get_or_init(|| Heap { collector, range });
    apply_interior_rule(heap);
    usage::apply_growth();
    DISPLACEMENTS.get(&held).iter().for_each(|&offset| heap.collector.allow_interior(offset));
    presence::install_handler();
    fork::install_handlers();
    thread::register(&held, Stack::primordial());
    heap
}

/// The caller holds the allocation lock.
pub fn apply_interior_rule(heap: &Heap) {
    let is_any = GC_all_interior_pointers.load(Relaxed) != 0;
    EXTRA_BYTES.store(is_any.into(), Relaxed);
    heap.collector.set_any_interior(is_any);
}

pub fn allow_displacement(held: &Held, offset: usize) {
    DISPLACEMENTS.get(held).insert(offset);
    HEAP.get().inspect(|heap| heap.collector.allow_interior(offset));
}
