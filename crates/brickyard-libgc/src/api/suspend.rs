//! Stopping threads at the program's wish: all of them, or one.

use std::ffi::c_int;

use libc::pthread_t;

use super::control::GC_alloc_unlock;
use super::forward;
use super::pthreads::JOINABLE;
use crate::base::lock::{Held, lock};
use crate::base::messages::unsupported;
use crate::collect::program::{SUSPENDED, bring_to_rest, restart_threads, stop_threads};
use crate::collect::start::started;
use crate::heap::thread::{ROLL, Registered};
use crate::world::presence::RENDEZVOUS;

forward! {
    GC_is_thread_suspended(thread: pthread_t) -> c_int = SUSPENDED.get(&lock()).contains(&thread).into();
}

fn on_roll(held: &Held, thread: pthread_t) -> Option<Registered> {
    ROLL.get(held).iter().copied().find(|it| it.pthread == thread)
}

/// One that has yet to start waits before it registers.
#[unsafe(no_mangle)]
extern "C" fn GC_suspend_thread(thread: pthread_t) {
    let held = lock();
    let running = on_roll(&held, thread);
    if running.is_some() && running == Registered::current() {
        unsupported("GC_suspend_thread for the calling thread");
    }
    let is_known = running.is_some() || JOINABLE.get(&held).contains(&thread);
    if is_known && SUSPENDED.get(&held).insert(thread) {
        bring_to_rest(running.as_slice());
    }
}

#[unsafe(no_mangle)]
extern "C" fn GC_resume_thread(thread: pthread_t) {
    let held = lock();
    if SUSPENDED.get(&held).remove(&thread) {
        RENDEZVOUS.restart(on_roll(&held, thread).as_slice());
    }
}

#[unsafe(no_mangle)]
extern "C" fn GC_stop_world_external() {
    started();
    let held = lock();
    stop_threads(&held);
    held.keep();
}

#[unsafe(no_mangle)]
unsafe extern "C" fn GC_start_world_external() {
    restart_threads(&lock());
    // SAFETY: by the header this thread has stopped the world, and so kept the lock.
    unsafe { GC_alloc_unlock() };
}
