//! The interface's variables and hooks, each with its getter and setter.
//!
//! Programs also assign to the exported ones directly, so the value in the variable is always the one
//! in force. They are settings, and no access needs ordering.

use std::cell::UnsafeCell;
use std::ffi::{c_char, c_int, c_uint};
use std::sync::atomic::{AtomicI32, AtomicUsize, Ordering::Relaxed};

use brickyard_core::Address;

/// A pointer to a function of the program's, or null.
#[repr(transparent)]
pub struct Hook<F>(UnsafeCell<Option<F>>);

// SAFETY: it is only ever accessed as one atomic word.
unsafe impl<F: Send> Sync for Hook<F> {}

impl<F: Copy> Hook<F> {
    pub const fn new(function: Option<F>) -> Self {
        const { assert!(size_of::<Option<F>>() == size_of::<usize>()) };
        Self(UnsafeCell::new(function))
    }

    fn word(&self) -> &AtomicUsize {
        // SAFETY: a function pointer has the size and alignment of a word.
        unsafe { AtomicUsize::from_ptr(self.0.get().cast()) }
    }

    pub fn get(&self) -> Option<F> {
        // SAFETY: the word has only ever been given values of this type.
        unsafe { std::mem::transmute_copy(&self.word().load(Relaxed)) }
    }

    pub fn set(&self, function: Option<F>) {
        // SAFETY: `new` has checked the size.
        self.word().store(unsafe { std::mem::transmute_copy(&function) }, Relaxed);
    }
}

macro_rules! numbers {
    ($($(#[$export:meta])? $name:ident: $atomic:ident($type:ty) = $value:expr $(, $get:ident $(, $set:ident)?)?;)*) => {$(
        $(#[$export])?
        pub static $name: $atomic = $atomic::new($value);
        $(
            #[unsafe(no_mangle)]
            pub extern "C" fn $get() -> $type {
                $name.load(Relaxed)
            }
            $(
                #[unsafe(no_mangle)]
                extern "C" fn $set(value: $type) {
                    $name.store(value, Relaxed);
                }
            )?
        )?
    )*};
}

/// Makes each hook, with the getter and setter that are named.
macro_rules! hooks {
    ($($(#[$export:meta])? $name:ident: $type:ty = $default:expr $(, $get:ident, $set:ident)?;)*) => {$(
        $(#[$export])?
        pub static $name: $crate::base::variables::Hook<$type> =
            $crate::base::variables::Hook::new($default);
        $(
            #[unsafe(no_mangle)]
            extern "C" fn $get() -> Option<$type> {
                $name.get()
            }

            #[unsafe(no_mangle)]
            extern "C" fn $set(function: Option<$type>) {
                $name.set(function);
            }
        )?
    )*};
}
pub(crate) use hooks;

numbers! {
    #[unsafe(no_mangle)] GC_all_interior_pointers: AtomicI32(c_int) = 1, GC_get_all_interior_pointers;
    #[unsafe(no_mangle)] GC_dont_gc: AtomicI32(c_int) = 0;
    #[unsafe(no_mangle)] GC_finalize_on_demand: AtomicI32(c_int) = 0, GC_get_finalize_on_demand, GC_set_finalize_on_demand;
    #[unsafe(no_mangle)] GC_find_leak: AtomicI32(c_int) = 0, GC_get_find_leak;
    #[unsafe(no_mangle)] GC_free_space_divisor: AtomicUsize(usize) = 3, GC_get_free_space_divisor, GC_set_free_space_divisor;
    #[unsafe(no_mangle)] GC_gc_no: AtomicUsize(usize) = 0, GC_get_gc_no;
    #[unsafe(no_mangle)] GC_greatest_plausible_heap_addr: AtomicUsize(usize) = 0;
    #[unsafe(no_mangle)] GC_least_plausible_heap_addr: AtomicUsize(usize) = usize::MAX;
    #[unsafe(no_mangle)] GC_no_dls: AtomicI32(c_int) = 0, GC_get_no_dls, GC_set_no_dls;
    #[unsafe(no_mangle)] GC_non_gc_bytes: AtomicUsize(usize) = 0, GC_get_non_gc_bytes, GC_set_non_gc_bytes;
    #[unsafe(no_mangle)] GC_parallel: AtomicI32(c_int) = 0, GC_get_parallel;
    #[unsafe(no_mangle)] GC_stackbottom: AtomicUsize(usize) = 0;
    FORCES_UNMAP: AtomicI32(c_int) = 0, GC_get_force_unmap_on_gcollect, GC_set_force_unmap_on_gcollect;
    ONLY_ON_REQUEST: AtomicI32(c_int) = 0, GC_get_disable_automatic_collection, GC_set_disable_automatic_collection;
    RESTART_SIGNAL: AtomicI32(c_int) = libc::SIGXCPU, GC_get_thr_restart_signal;
    STOP_SIGNAL: AtomicI32(c_int) = libc::SIGPWR, GC_get_suspend_signal;
}

// Hints: they are kept for their getters, and change nothing.
numbers! {
    #[unsafe(no_mangle)] GC_dont_expand: AtomicI32(c_int) = 0, GC_get_dont_expand, GC_set_dont_expand;
    #[unsafe(no_mangle)] GC_dont_precollect: AtomicI32(c_int) = 0, GC_get_dont_precollect, GC_set_dont_precollect;
    #[unsafe(no_mangle)] GC_full_freq: AtomicI32(c_int) = 19, GC_get_full_freq, GC_set_full_freq;
    #[unsafe(no_mangle)] GC_java_finalization: AtomicI32(c_int) = 1, GC_get_java_finalization, GC_set_java_finalization;
    #[unsafe(no_mangle)] GC_max_retries: AtomicUsize(usize) = 0, GC_get_max_retries, GC_set_max_retries;
    #[unsafe(no_mangle)] GC_time_limit: AtomicUsize(usize) = 999_999, GC_get_time_limit, GC_set_time_limit;
    #[unsafe(no_mangle)] GC_use_entire_heap: AtomicI32(c_int) = 0;
    BYTES_PER_FINALIZER: AtomicUsize(usize) = 10_000, GC_get_allocd_bytes_per_finalizer, GC_set_allocd_bytes_per_finalizer;
    LEAST_ALLOCATED: AtomicUsize(usize) = 1, GC_get_min_bytes_allocd, GC_set_min_bytes_allocd;
    MANUAL_DIRTY_BITS: AtomicI32(c_int) = 0, GC_get_manual_vdb_allowed, GC_set_manual_vdb_allowed;
    PRIOR_ATTEMPTS: AtomicI32(c_int) = 1, GC_get_max_prior_attempts, GC_set_max_prior_attempts;
    RATE: AtomicI32(c_int) = 10, GC_get_rate, GC_set_rate;
}

// The program promises, by installing a hook, that it can be called as the headers say.
pub type Notify = extern "C-unwind" fn();
pub type StopFunction = extern "C-unwind" fn() -> c_int;
pub type RootFilter = extern "C" fn(*const c_char, Address, usize) -> c_int;

hooks! {
    #[unsafe(no_mangle)] GC_finalizer_notifier: Notify = None, GC_get_finalizer_notifier, GC_set_finalizer_notifier;
    #[unsafe(no_mangle)] GC_on_heap_resize: extern "C" fn(usize) = None, GC_get_on_heap_resize, GC_set_on_heap_resize;
    #[unsafe(no_mangle)] GC_oom_fn: extern "C-unwind" fn(usize) -> Address = Some(give_null), GC_get_oom_fn, GC_set_oom_fn;
    #[unsafe(no_mangle)] GC_push_other_roots: Notify = Some(push_nothing), GC_get_push_other_roots, GC_set_push_other_roots;
    ON_DUE_FINALIZER: extern "C" fn(Address) = None, GC_get_await_finalize_proc, GC_set_await_finalize_proc;
    ON_EVENT: extern "C" fn(c_uint) = None, GC_get_on_collection_event, GC_set_on_collection_event;
    ON_START: Notify = None, GC_get_start_callback, GC_set_start_callback;
    ON_THREAD_EVENT: extern "C" fn(c_uint, libc::pthread_t) = None, GC_get_on_thread_event, GC_set_on_thread_event;
    ROOT_FILTER: RootFilter = None;
    STOP_FUNCTION: StopFunction = Some(never_stop), GC_get_stop_func, GC_set_stop_func;
}

extern "C-unwind" fn give_null(_: usize) -> Address {
    super::NULL
}

/// Programs call the hook that they replace. The stacks are scanned whether they do or not.
extern "C-unwind" fn push_nothing() {}

extern "C-unwind" fn never_stop() -> c_int {
    0
}

/// The values of `GC_EventType`.
#[derive(Clone, Copy)]
pub enum Event {
    Start,
    MarkStart,
    MarkEnd,
    ReclaimStart,
    ReclaimEnd,
    End,
    BeforeStop,
    AfterStop,
    BeforeRestart,
    AfterRestart,
    ThreadStopped,
    ThreadRestarted,
}

impl Event {
    pub fn announce(self) {
        ON_EVENT.get().inspect(|hook| hook(self as c_uint));
    }
}
