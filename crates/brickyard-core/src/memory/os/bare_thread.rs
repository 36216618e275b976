//! Threads as the system knows them, without the standard library.

use std::ffi::{CStr, c_void};
use std::mem::MaybeUninit;
use std::time::Duration;

/// The kernel's number for a thread.
#[derive(Clone, Copy)]
pub struct Task(libc::pid_t);

impl Task {
    pub fn current() -> Self {
        // SAFETY: `gettid` has no preconditions.
        Self(unsafe { libc::syscall(libc::SYS_gettid) } as libc::pid_t)
    }

    pub fn exit_value(self) -> *mut c_void {
        std::ptr::without_provenance_mut(self.0 as usize)
    }

    /// A thread that has been joined still counts for a moment, in `/proc` and for `unshare`. The wait
    /// is bounded, because a debugger can keep it for longer.
    pub fn wait_until_gone(self) {
        for _ in 0..2000 {
            // SAFETY: signal zero is never sent.
            if unsafe { libc::syscall(libc::SYS_tgkill, libc::getpid(), self.0, 0) } != 0 {
                return;
            }
            std::thread::sleep(Duration::from_micros(10));
        }
    }
}

/// A thread that takes no process-wide lock and no `malloc` arena as it starts.
pub struct BareThread(libc::pthread_t);

/// Room for little more than starting another thread, and for the program's thread-local variables.
const STACK_BYTES: usize = 256 << 10;

impl BareThread {
    /// `run` returns [`Task::exit_value`].
    ///
    /// # Safety
    /// `run` may be called with `argument` on another thread, until that is joined.
    pub unsafe fn spawn(
        name: &CStr,
        run: extern "C" fn(*mut c_void) -> *mut c_void,
        argument: *mut c_void,
    ) -> Option<Self> {
        let (mut attributes, mut thread) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        // SAFETY: each is used only once it is initialised; the rest is the caller's promise.
        unsafe {
            libc::pthread_attr_init(attributes.as_mut_ptr());
            libc::pthread_attr_setstacksize(attributes.as_mut_ptr(), STACK_BYTES);
            let mut create = |attributes| {
                libc::pthread_create(thread.as_mut_ptr(), attributes, run, argument) == 0
            };
            // The thread-local variables may be too large for a small stack.
            let is_running = create(attributes.as_ptr()) || create(std::ptr::null());
            libc::pthread_attr_destroy(attributes.as_mut_ptr());
            is_running.then(|| {
                libc::pthread_setname_np(thread.assume_init(), name.as_ptr());
                Self(thread.assume_init())
            })
        }
    }

    pub fn join(self) {
        let mut task = std::ptr::null_mut();
        // SAFETY: the thread has been neither joined nor detached.
        unsafe { libc::pthread_join(self.0, &raw mut task) };
        Task(task.addr() as libc::pid_t).wait_until_gone();
    }
}
