//! The wrappers that libgc's headers put in the place of the C library's thread functions.

use std::collections::BTreeSet;
use std::ffi::{c_char, c_int, c_void};
use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use brickyard_core::Address;
use libc::{pthread_attr_t, pthread_t, sigset_t};

use super::forward;
use super::threads::expect_threads;
use crate::base::lock::{Guarded, lock};
use crate::base::variables::STOP_SIGNAL;
use crate::collect::program::SUSPENDED;
use crate::collect::roots::IN_TRANSIT;
use crate::heap::instance::Cell;
use crate::heap::thread;
use crate::world::stack::Stack;

/// Cancellation and `pthread_exit` unwind through it, and through our frames, which have nothing to drop.
type Routine = extern "C-unwind" fn(Address) -> Address;

/// The threads that we have made, and that have been neither joined nor detached.
pub static JOINABLE: Guarded<BTreeSet<pthread_t>> = Guarded::new(BTreeSet::new());

unsafe extern "C" {
    fn pthread_create(
        thread: *mut pthread_t,
        attributes: *const pthread_attr_t,
        routine: Routine,
        argument: Address,
    ) -> c_int;
    fn pthread_attr_getdetachstate(attributes: *const pthread_attr_t, state: *mut c_int) -> c_int;
}

unsafe extern "C-unwind" {
    fn pthread_exit(result: Address) -> !;
    fn pthread_join(thread: pthread_t, result: *mut Address) -> c_int;
    fn pthread_cancel(thread: pthread_t) -> c_int;
}

forward! {
    // SAFETY: the header.
    GC_pthread_cancel(thread: pthread_t) -> c_int = unsafe { pthread_cancel(thread) };
    // SAFETY: the header. A collection takes the loader's lock before it stops anyone.
    GC_dlopen(path: *const c_char, mode: c_int) -> *mut c_void = unsafe { libc::dlopen(path, mode) };
}

#[unsafe(no_mangle)]
unsafe extern "C" fn GC_pthread_create(
    thread: *mut pthread_t,
    attributes: *const pthread_attr_t,
    routine: Routine,
    argument: Address,
) -> c_int {
    expect_threads();
    let ticket = Address::from_ptr(Box::into_raw(Box::new(routine)));
    IN_TRANSIT.get(&lock()).insert(ticket, argument);
    // SAFETY: the header.
    let error = unsafe { pthread_create(thread, attributes, begin, ticket) };
    if error != 0 {
        redeem(ticket);
    // SAFETY: by the header the attributes are null or valid, and the thread's number has been written.
    } else if unsafe { attributes.is_null() || !says_detached(attributes) } {
        // SAFETY: the same.
        JOINABLE.get(&lock()).insert(unsafe { *thread });
    }
    error
}

/// Once for each ticket that `GC_pthread_create` has made.
fn redeem(ticket: Address) -> (Routine, Address) {
    let argument = IN_TRANSIT.get(&lock()).remove(&ticket).expect("a ticket is used once");
    // SAFETY: it is a box, and as it was still listed nobody has freed it.
    (*unsafe { Box::from_raw(ticket.as_ptr::<Routine>()) }, argument)
}

extern "C-unwind" fn begin(ticket: Address) -> Address {
    let stack = Stack::new(None);
    let mut held = lock();
    // SAFETY: `pthread_self` has no preconditions.
    while SUSPENDED.get(&held).contains(&unsafe { libc::pthread_self() }) {
        drop(held);
        std::thread::sleep(Duration::from_millis(1));
        held = lock();
    }
    thread::register(&held, stack);
    drop(held);
    let (routine, argument) = redeem(ticket);
    keep_until_joined(routine(argument))
}

/// # Safety
/// The attributes are initialised.
unsafe fn says_detached(attributes: *const pthread_attr_t) -> bool {
    let mut state = libc::PTHREAD_CREATE_JOINABLE;
    // SAFETY: `state` is writable.
    unsafe { pthread_attr_getdetachstate(attributes, &raw mut state) };
    state == libc::PTHREAD_CREATE_DETACHED
}

fn is_detached() -> bool {
    let mut attributes = MaybeUninit::uninit();
    // SAFETY: the attributes are used only once they are initialised.
    unsafe {
        libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) == 0 && {
            let is_detached = says_detached(attributes.as_ptr());
            libc::pthread_attr_destroy(attributes.as_mut_ptr());
            is_detached
        }
    }
}

fn keep_until_joined(result: Address) -> Address {
    if Cell::at(result).is_some() && !is_detached() {
        // SAFETY: `pthread_self` has no preconditions.
        let me = Address::new(unsafe { libc::pthread_self() } as usize);
        IN_TRANSIT.get(&lock()).insert(me, result);
    }
    result
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn GC_pthread_exit(result: Address) -> ! {
    // SAFETY: the header.
    unsafe { pthread_exit(keep_until_joined(result)) }
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn GC_pthread_join(thread: pthread_t, result: *mut Address) -> c_int {
    let (number, mut returned) = (Address::new(thread as usize), Address::default());
    // Afterwards the number may be another thread's.
    JOINABLE.get(&lock()).remove(&thread);
    // SAFETY: the header.
    let error = unsafe { pthread_join(thread, &raw mut returned) };
    if error == 0 {
        // SAFETY: by the header it is null or writable.
        unsafe { result.as_mut() }.into_iter().for_each(|result| *result = returned);
        // A new thread may have had the number since, and have left a result of its own.
        let held = lock();
        let mut kept = IN_TRANSIT.get(&held);
        if kept.get(&number) == Some(&returned) {
            kept.remove(&number);
        }
    }
    error
}

#[unsafe(no_mangle)]
unsafe extern "C" fn GC_pthread_detach(thread: pthread_t) -> c_int {
    JOINABLE.get(&lock()).remove(&thread);
    IN_TRANSIT.get(&lock()).remove(&Address::new(thread as usize));
    // SAFETY: the header.
    unsafe { libc::pthread_detach(thread) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn GC_pthread_sigmask(
    how: c_int,
    set: *const sigset_t,
    old: *mut sigset_t,
) -> c_int {
    // SAFETY: by the header each set is null or valid.
    unsafe {
        let mut set = set.as_ref().copied();
        if let Some(set) = set.as_mut().filter(|_| how != libc::SIG_UNBLOCK) {
            libc::sigdelset(set, STOP_SIGNAL.load(Relaxed));
        }
        libc::pthread_sigmask(how, set.as_ref().map_or(std::ptr::null(), |set| set), old)
    }
}
