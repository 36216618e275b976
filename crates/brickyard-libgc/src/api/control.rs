//! Starting the collector, asking for collections, and bounding the heap.

use std::ffi::c_int;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use brickyard_core::Address;

use super::allocate::collect_if_due;
use super::forward;
use crate::base::lock::{self, Held, lock};
use crate::base::messages::{GC_on_abort, LOG_FILE, fatal, write_line};
use crate::base::variables::{
    FORCES_UNMAP, GC_dont_gc, GC_time_limit, STOP_FUNCTION, StopFunction,
};
use crate::collect::start::started;
use crate::collect::{Why, collect, finalizers};
use crate::heap::instance::HEAP;
use crate::heap::usage::{self, LEAST_HEAP, MOST_HEAP};
use crate::world::presence::letting_signal_pass;

/// The release whose interface this is.
const VERSION: u32 = 8 << 16 | 2 << 8 | 2;

forward! {
    GC_get_version() -> u32 = VERSION;
    GC_init() = _ = started();
    GC_enable_incremental() = _ = started();
    GC_is_init_called() -> c_int = HEAP.get().is_some().into();
    GC_gcollect() = _ = collect_on_request(FORCES_UNMAP.load(Relaxed) != 0, STOP_FUNCTION.get());
    GC_gcollect_and_unmap() = _ = collect_on_request(true, None);
    GC_try_to_collect(stop: Option<StopFunction>) -> c_int = collect_on_request(FORCES_UNMAP.load(Relaxed) != 0, stop).into();
    GC_disable() = add_to_disabled(1);
    GC_enable() = add_to_disabled(-1);
    GC_is_disabled() -> c_int = (GC_dont_gc.load(Relaxed) != 0).into();
    GC_set_max_heap_size(bytes: usize) = MOST_HEAP.store(bytes, Relaxed);
    GC_set_log_fd(file: c_int) = LOG_FILE.store(file, Relaxed);
    GC_alloc_lock() = lock().keep();

    // Collections are whole, so there is nothing to say about dirty pages.
    GC_is_incremental_mode() -> c_int = 0;
    GC_incremental_protection_needs() -> c_int = 0;
    GC_start_incremental_collection() = ();
    GC_change_stubborn() = ();
    GC_end_stubborn_change() = ();
    GC_debug_change_stubborn() = ();
    GC_debug_end_stubborn_change() = ();
    GC_ptr_store_and_dirty(slot: &mut Address, word: Address) = *slot = word;
    GC_debug_ptr_store_and_dirty(slot: &mut Address, word: Address) = *slot = word;

    // Every `fork` is handled, and collections leave nothing on the program's stacks.
    GC_set_handle_fork() = ();
    GC_atfork_prepare() = ();
    GC_atfork_parent() = ();
    GC_atfork_child() = ();
    GC_clear_stack(word: Address) -> Address = word;

    GC_deinit() = ();
    GC_ignore_warn_proc() = ();
    GC_noop1() = ();
    GC_push_finalizer_structures() = ();
    GC_register_describe_type_fn() = ();
}

fn collect_on_request(unmaps: bool, stop: Option<StopFunction>) -> bool {
    started();
    let has_collected = collect(&lock(), if unmaps { Why::Unmap } else { Why::Request }, stop);
    finalizers::attend();
    has_collected
}

/// Under the lock, so that no collection is running once it returns.
fn add_to_disabled(change: c_int) {
    let _held = lock();
    GC_dont_gc.fetch_add(change, Relaxed);
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_collect_a_little() -> c_int {
    started();
    collect_if_due();
    finalizers::attend();
    0
}

/// The memory is taken when it is used. No collection comes before that.
#[unsafe(no_mangle)]
extern "C" fn GC_expand_hp(bytes: usize) -> c_int {
    let (limit, _held) = (started().collector.settings().heap_limit, lock());
    let (size, most) = (usage::heap_size().saturating_add(bytes), MOST_HEAP.load(Relaxed));
    let fits = size <= limit && (most == 0 || size <= most);
    if fits {
        LEAST_HEAP.store(size, Relaxed);
        usage::apply_growth();
    }
    fits.into()
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_call_with_alloc_lock(
    function: extern "C-unwind" fn(Address) -> Address,
    data: Address,
) -> Address {
    let held = lock();
    let result = function(data);
    // Guile moves a thread's stack in `function`, and updates the pointer to it just after we return.
    // Unlocking wakes a collector, which often takes this core, so it is the likeliest place to be stopped.
    letting_signal_pass(|| drop(held));
    result
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn GC_alloc_unlock() {
    if !lock::is_held() {
        fatal("GC_alloc_unlock: this thread does not hold the allocation lock");
    }
    // SAFETY: by the header it was taken with `GC_alloc_lock`.
    drop(unsafe { Held::take_back() });
}

#[unsafe(no_mangle)]
extern "C" fn GC_abort_on_oom() -> ! {
    write_line(libc::STDERR_FILENO, "brickyard libgc: out of memory");
    // SAFETY: null tells the hook that the process is about to exit.
    GC_on_abort.get().inspect(|hook| unsafe { hook(std::ptr::null()) });
    std::process::exit(1)
}

#[repr(C)]
struct TimeLimit {
    milliseconds: usize,
    nanoseconds: usize,
}

static LIMIT_NANOSECONDS: AtomicUsize = AtomicUsize::new(0);

#[unsafe(no_mangle)]
extern "C" fn GC_set_time_limit_tv(limit: TimeLimit) {
    GC_time_limit.store(limit.milliseconds, Relaxed);
    LIMIT_NANOSECONDS.store(limit.nanoseconds, Relaxed);
}

#[unsafe(no_mangle)]
extern "C" fn GC_get_time_limit_tv() -> TimeLimit {
    TimeLimit {
        milliseconds: GC_time_limit.load(Relaxed),
        nanoseconds: LIMIT_NANOSECONDS.load(Relaxed),
    }
}
