//! The stop protocol as real threads take part in it: the signal, its handler, and who the caller is.

use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::compiler_fence;

use brickyard_core::Address;

use super::futex::Futex;
pub use super::rendezvous::Presence;
use super::rendezvous::Rendezvous;
use crate::base::NULL;
use crate::base::messages::fatal;
use crate::base::processor::{thread_word, with_registers_saved};
use crate::base::variables::STOP_SIGNAL;

pub static RENDEZVOUS: Rendezvous<Futex> =
    Rendezvous { for_stopper: Futex::new(), for_threads: Futex::new() };

/// The calling thread's presence, if it is registered and not in a blocking call.
#[inline(always)]
pub fn current() -> *const Presence {
    // SAFETY: the word is this thread's.
    unsafe { thread_word().read() }.as_ptr()
}

/// # Safety
/// A presence stays where it is until this thread has set another, or null.
pub unsafe fn set_current(presence: *const Presence) {
    compiler_fence(SeqCst);
    // SAFETY: the word is this thread's.
    unsafe { thread_word().write_volatile(Address::from_ptr(presence)) };
    compiler_fence(SeqCst);
}

/// Runs `work`, in the middle of which the thread is not stopped. It must wait for nothing that a stopped
/// thread can hold, which rules out the allocation lock.
#[inline(always)]
pub fn unstoppable<R>(work: impl FnOnce() -> R) -> R {
    // SAFETY: `set_current` is given only presences that stay.
    let Some(me) = (unsafe { current().as_ref() }) else { return work() };
    let (result, must_park) = me.deferring(work);
    if must_park {
        park(me);
    }
    result
}

/// Like [`unstoppable`], but the thread then gets some way further before it can be stopped.
pub fn letting_signal_pass(work: impl FnOnce()) {
    // SAFETY: `set_current` is given only presences that stay.
    match unsafe { current().as_ref() } {
        Some(me) => me.letting_signal_pass(work),
        None => work(),
    }
}

/// Parks outside the handler.
#[cold]
#[inline(never)]
pub fn park(me: &Presence) {
    // No handler of the program's may run in a thread that counts as stopped.
    let before = change_mask(libc::SIG_BLOCK, &all_signals());
    keeping_errno(|| with_registers_saved(|top| RENDEZVOUS.park(me, top.get())));
    change_mask(libc::SIG_SETMASK, &before);
}

/// Comes to rest, and from then on counts as not registered.
/// `me` is the calling thread's, and all that it holds lies above `top`.
pub fn rest(me: &Presence, top: Address) {
    while !me.try_rest(top.get()) {
        park(me);
    }
    // SAFETY: null is always allowed.
    unsafe { set_current(NULL.as_ptr()) };
}

/// `me` is the calling thread's, and at rest.
pub fn end_rest(me: &Presence) {
    // SAFETY: it was current before the rest, and only its thread ends its registration.
    unsafe { set_current(me) };
    keeping_errno(|| RENDEZVOUS.come_back(me));
}

extern "C" fn on_stop_signal(_: c_int) {
    // SAFETY: `set_current` is given only presences that stay.
    if let Some(me) = unsafe { current().as_ref() }.filter(|me| me.must_park()) {
        // The kernel has put the interrupted registers on this stack.
        keeping_errno(|| with_registers_saved(|top| RENDEZVOUS.park(me, top.get())));
    }
}

fn keeping_errno(work: impl FnOnce()) {
    // SAFETY: the location is this thread's, for as long as it lives.
    unsafe {
        let errno = libc::__errno_location();
        let before = *errno;
        work();
        *errno = before;
    }
}

fn all_signals() -> libc::sigset_t {
    let mut set = MaybeUninit::zeroed();
    // SAFETY: zeros are a valid set.
    unsafe {
        libc::sigfillset(set.as_mut_ptr());
        set.assume_init()
    }
}

/// A thread that is stopped in a system call could be cancelled at once, and would then run its clean-up
/// while it counts as stopped. The C library does that with a signal that its own calls keep out of masks.
fn all_signals_and_cancellation() -> libc::sigset_t {
    const CANCELLATION: u32 = 32;
    let mut set = all_signals();
    // SAFETY: a set begins with the kernel's word, which has a bit for each signal from 1.
    unsafe { *(&raw mut set).cast::<u64>() |= 1 << (CANCELLATION - 1) };
    set
}

/// Returns the mask as it was.
fn change_mask(how: c_int, set: &libc::sigset_t) -> libc::sigset_t {
    let mut before = *set;
    // SAFETY: both sets are valid for the call.
    unsafe { libc::pthread_sigmask(how, set, &raw mut before) };
    before
}

pub fn install_handler() {
    let signal = STOP_SIGNAL.load(Relaxed);
    // SAFETY: zeros are a valid action, and the handler has the plain signature.
    let failed = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_stop_signal as *const () as usize;
        (action.sa_mask, action.sa_flags) = (all_signals_and_cancellation(), libc::SA_RESTART);
        libc::sigaction(signal, &action, std::ptr::null_mut()) != 0
    };
    if failed {
        fatal(format_args!("signal {signal} cannot be used to stop threads"));
    }
}

/// A thread inherits its mask, and a process too.
pub fn unblock_stop_signal() {
    let mut set = all_signals();
    // SAFETY: the set is valid.
    unsafe {
        libc::sigemptyset(&raw mut set);
        libc::sigaddset(&raw mut set, STOP_SIGNAL.load(Relaxed));
    }
    change_mask(libc::SIG_UNBLOCK, &set);
}
