//! The calling thread's clock, stack and signals.

use super::stack_limit;
use crate::memory::{Address, Span, WORD};
use std::mem::MaybeUninit;
use std::time::Duration;

/// The core that the calling thread is running on.
pub fn current_cpu() -> usize {
    // SAFETY: `sched_getcpu` has no preconditions.
    usize::try_from(unsafe { libc::sched_getcpu() }).unwrap_or(0)
}

/// How reports name the calling thread. Rust has named none of a C program's.
pub(crate) fn thread_name() -> String {
    std::thread::current().name().map_or_else(system_thread_name, str::to_owned)
}

/// The name and number that a debugger shows.
pub(crate) fn system_thread_name() -> String {
    let mut name = [0u8; 16];
    // SAFETY: the kernel writes at most 16 bytes, and `gettid` has no preconditions.
    let number = unsafe {
        libc::prctl(libc::PR_GET_NAME, name.as_mut_ptr());
        libc::syscall(libc::SYS_gettid)
    };
    let name = name.split(|byte| *byte == 0).next().unwrap_or_default();
    format!("{} ({number})", String::from_utf8_lossy(name))
}

/// How long the calling thread has run for.
pub(crate) fn thread_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is valid for writing.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &raw mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// The stack that the calling thread was started on.
pub fn thread_stack() -> Option<Span> {
    stack_from_attributes().or_else(initial_stack)
}

/// For the main thread the C library needs `/proc`, which a sandbox or an emulator may not give it.
fn initial_stack() -> Option<Span> {
    const MOST_ASSUMED: usize = 1 << 30;
    // SAFETY: `getauxval` has no preconditions. The kernel puts these bytes above the first frame.
    let top = unsafe { libc::getauxval(libc::AT_RANDOM) } as usize & !(WORD - 1);
    let bottom = top.checked_sub(stack_limit().unwrap_or(usize::MAX).min(MOST_ASSUMED))?;
    let stack = Span::new(Address::new(bottom), Address::new(top));
    // SAFETY: neither call has preconditions.
    let is_main = unsafe { libc::syscall(libc::SYS_gettid) == i64::from(libc::getpid()) };
    (is_main && stack.contains(Address::from_ptr(&raw const top))).then_some(stack)
}

fn stack_from_attributes() -> Option<Span> {
    let mut attributes = MaybeUninit::uninit();
    let (mut start, mut len) = (std::ptr::null_mut(), 0);
    // SAFETY: the attributes are used only once they are initialised, and are destroyed once.
    unsafe {
        if libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) != 0 {
            return None;
        }
        let result = libc::pthread_attr_getstack(attributes.as_ptr(), &raw mut start, &raw mut len);
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
        (result == 0).then(|| Span::sized(Address::from_ptr(start), len))
    }
}

/// What a thread raises by its own instructions. Blocked, they kill the process and skip its handlers.
const FAULTS: [libc::c_int; 6] =
    [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP, libc::SIGSYS];

fn asynchronous_signals() -> libc::sigset_t {
    let mut set = MaybeUninit::zeroed();
    // SAFETY: zeros are a valid set, and the numbers are signals.
    unsafe {
        libc::sigfillset(set.as_mut_ptr());
        for fault in FAULTS {
            libc::sigdelset(set.as_mut_ptr(), fault);
        }
        set.assume_init()
    }
}

/// Returns the mask as it was.
fn change_signal_mask(how: libc::c_int, set: &libc::sigset_t) -> libc::sigset_t {
    let mut before = *set;
    // SAFETY: both sets are valid for the call.
    unsafe { libc::pthread_sigmask(how, set, &raw mut before) };
    before
}

/// While it lives, the calling thread and those that it starts take no asynchronous signal.
pub(crate) struct SignalsBlocked(libc::sigset_t);

impl SignalsBlocked {
    pub fn new() -> Self {
        Self(change_signal_mask(libc::SIG_BLOCK, &asynchronous_signals()))
    }
}

impl Drop for SignalsBlocked {
    fn drop(&mut self) {
        change_signal_mask(libc::SIG_SETMASK, &self.0);
    }
}

/// Has the calling thread take the signals of its own faults, and no others.
pub(crate) fn take_only_faults() {
    change_signal_mask(libc::SIG_SETMASK, &asynchronous_signals());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_initial_stack_is_not_taken_for_another_threads() {
        let other = std::thread::spawn(|| (initial_stack(), thread_stack().is_some()));
        assert_eq!(other.join().unwrap(), (None, true));
    }
}
