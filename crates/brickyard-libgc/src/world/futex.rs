//! A bell made of one futex word, which takes no lock.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};

use super::rendezvous::Bell;

const SHORTEST_NANOS: i64 = 200_000;

/// Counts the rings.
pub struct Futex(AtomicU32);

impl Futex {
    pub const fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    /// Says whether the time ran out.
    fn call(&self, operation: libc::c_int, value: u32, longest: Option<&libc::timespec>) -> bool {
        let operation = operation | libc::FUTEX_PRIVATE_FLAG;
        // SAFETY: the word and the time outlive the call.
        let result =
            unsafe { libc::syscall(libc::SYS_futex, self.0.as_ptr(), operation, value, longest) };
        result < 0 && std::io::Error::last_os_error().raw_os_error() == Some(libc::ETIMEDOUT)
    }

    fn wait(&self, longest: Option<&libc::timespec>, is_done: impl Fn() -> bool) -> bool {
        loop {
            // Pairs with `ring`. The kernel lets us sleep only while there has been no later one.
            let rings = self.0.load(Acquire);
            if is_done() || self.call(libc::FUTEX_WAIT, rings, longest) {
                return is_done();
            }
        }
    }
}

impl Bell for Futex {
    fn ring(&self) {
        self.0.fetch_add(1, Release);
        self.call(libc::FUTEX_WAKE, i32::MAX as u32, None);
    }

    fn wait_until(&self, is_done: impl Fn() -> bool) {
        self.wait(None, is_done);
    }

    fn wait_a_while(&self, round: u32, is_done: impl Fn() -> bool) -> bool {
        self.wait(
            Some(&libc::timespec { tv_sec: 0, tv_nsec: SHORTEST_NANOS << round.min(8) }),
            is_done,
        )
    }
}
