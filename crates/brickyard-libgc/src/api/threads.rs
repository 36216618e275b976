//! Registering threads, their stacks, and blocking calls.

use std::ffi::c_int;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

use brickyard_core::Address;

use super::{DUPLICATE, SUCCESS, forward};
use crate::base::NULL;
use crate::base::lock::lock;
use crate::base::messages::fatal;
use crate::base::processor::with_registers_saved;
use crate::base::variables::{GC_parallel, GC_stackbottom, RESTART_SIGNAL, STOP_SIGNAL};
use crate::collect::environment::MARKERS;
use crate::collect::start::started;
use crate::heap::descriptor::PROCEDURES_MAY_OVERLAP;
use crate::heap::instance::HEAP;
use crate::heap::thread::{self, ROLL, Registered, Thread};
use crate::world::presence;
use crate::world::stack::{Stack, native_stack};

type Function = extern "C-unwind" fn(Address) -> Address;

/// `struct GC_stack_base`.
#[repr(C)]
struct StackBase(Address);

forward! {
    GC_allow_register_threads() = expect_threads();
    GC_start_mark_threads() = expect_threads();
    GC_set_markers_count(count: u32) = MARKERS.store(count as usize, Relaxed);
    GC_set_suspend_signal(signal: c_int) = set_before_start(&STOP_SIGNAL, signal);
    GC_set_thr_restart_signal(signal: c_int) = set_before_start(&RESTART_SIGNAL, signal);
    GC_thread_is_registered() -> c_int = Registered::current().is_some().into();
    // A thread that is stopped on any other stack than its own is found there.
    GC_register_altstack() = ();
}

fn set_before_start(setting: &AtomicI32, signal: c_int) {
    if HEAP.get().is_none() {
        setting.store(signal, Relaxed);
    }
}

pub fn expect_threads() {
    GC_parallel.store(started().collector.settings().heaps as c_int - 1, Relaxed);
    PROCEDURES_MAY_OVERLAP.store(true, Relaxed);
}

fn registered(function: &str) -> Registered {
    started();
    Registered::current()
        .unwrap_or_else(|| fatal(format_args!("{function}: this thread is not registered")))
}

#[unsafe(no_mangle)]
extern "C" fn GC_register_my_thread(base: &StackBase) -> c_int {
    started();
    if Registered::current().is_some() {
        return DUPLICATE;
    }
    let stack = Stack::new(Some(base.0));
    thread::register(&lock(), stack);
    SUCCESS
}

#[unsafe(no_mangle)]
extern "C" fn GC_unregister_my_thread() -> c_int {
    thread::unregister(registered("GC_unregister_my_thread"));
    SUCCESS
}

#[unsafe(no_mangle)]
extern "C" fn GC_get_stack_base(base: &mut StackBase) -> c_int {
    base.0 = native_stack().end;
    SUCCESS
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_call_with_stack_base(
    function: extern "C-unwind" fn(&mut StackBase, Address) -> Address,
    data: Address,
) -> Address {
    with_registers_saved(|top| function(&mut StackBase(top), data))
}

#[unsafe(no_mangle)]
extern "C" fn GC_get_my_stackbottom(base: &mut StackBase) -> Address {
    let me = registered("GC_get_my_stackbottom");
    base.0 = Address::new(me.stack.bottom().load(Relaxed));
    me.address()
}

#[unsafe(no_mangle)]
extern "C" fn GC_set_stackbottom(handle: Address, base: &StackBase) {
    if HEAP.get().is_none() {
        return GC_stackbottom.store(base.0.get(), Relaxed);
    }
    let held = lock();
    let thread = match handle {
        NULL => Some(registered("GC_set_stackbottom")),
        _ => ROLL.get(&held).iter().copied().find(|thread| thread.address() == handle),
    };
    // A thread may have ended a moment ago.
    thread.inspect(|thread| thread.stack.bottom().store(base.0.get(), Relaxed));
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_do_blocking(function: Function, data: Address) -> Address {
    if Thread::current().is_none() {
        return function(data);
    }
    with_registers_saved(|top| {
        Thread::current().inspect(|me| presence::rest(&me.presence, top));
        let result = function(data);
        wake();
        result
    })
}

/// Ends this thread's rest, if it is in one, and says where that was.
fn wake() -> Option<Address> {
    let me = Registered::current().filter(|_| Thread::current().is_none())?;
    let top = me.presence.resting_at().map(Address::new);
    presence::end_rest(&me.presence);
    top
}

#[unsafe(no_mangle)]
extern "C-unwind" fn GC_call_with_gc_active(function: Function, data: Address) -> Address {
    let top = wake();
    let result = function(data);
    top.zip(Thread::current()).inspect(|&(top, me)| presence::rest(&me.presence, top));
    result
}
