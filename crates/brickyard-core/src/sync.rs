//! Locks, atomics and waiting, as the protocol modules use them.

use std::sync::PoisonError;
use std::time::{Duration, Instant};

pub use crossbeam::deque::{Injector, Steal};
pub use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64, AtomicUsize, Ordering};
pub use std::sync::{Condvar, Mutex, MutexGuard};

/// Locks without regard to poison: a panic under one of our locks aborts, or leaves plain lists.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waits for a notification.
pub fn wait<'a, T>(signal: &Condvar, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
    signal.wait(guard).unwrap_or_else(PoisonError::into_inner)
}

/// Waits for a notification, and says whether the time ran out first.
pub fn wait_for<'a, T>(
    signal: &Condvar,
    guard: MutexGuard<'a, T>,
    time: Duration,
) -> (MutexGuard<'a, T>, bool) {
    let (guard, result) = signal.wait_timeout(guard, time).unwrap_or_else(PoisonError::into_inner);
    (guard, result.timed_out())
}

/// How a thread waits for another that is about to finish.
#[derive(Clone, Copy, Debug)]
pub struct Patience {
    spins: bool,
}

/// A sleeping thread can take this long to be running again, in a virtual machine.
const LONGEST_SPIN: Duration = Duration::from_micros(250);

impl Patience {
    pub const SPINNING: Self = Self { spins: true };

    /// Spinning only pays when the awaited thread has a core of its own.
    pub fn new(threads: usize, cores: usize) -> Self {
        Self { spins: cores > 1 && threads <= cores }
    }

    /// Spins for a short while at most. Only ever a hint: the caller checks again.
    pub fn spin_until(self, done: impl Fn() -> bool) {
        if self.spins && !done() {
            let began = Instant::now();
            while !done() && began.elapsed() < LONGEST_SPIN {
                std::hint::spin_loop();
            }
        }
    }

    /// Waits for what nobody signals, looking less often as time goes by.
    pub fn poll_until(self, done: impl Fn() -> bool) {
        self.spin_until(&done);
        let mut yields = if self.spins { 250 } else { 2 };
        while !done() {
            if yields > 0 {
                yields -= 1;
                std::thread::yield_now();
            } else {
                std::thread::sleep(Duration::from_micros(50));
            }
        }
    }
}
