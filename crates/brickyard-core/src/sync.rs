//! Locks, atomics and waiting, as the protocol modules use them.

use std::sync::PoisonError;
use std::time::Duration;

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
    spins: u32,
}

impl Patience {
    /// Spinning only pays when the awaited thread has a core of its own.
    pub fn new(threads: usize, cores: usize) -> Self {
        Self { spins: if cores > 1 && threads <= cores { 2000 } else { 0 } }
    }

    /// Spins for some tens of microseconds at most. Only ever a hint: the caller checks again.
    pub fn spin_until(self, done: impl Fn() -> bool) {
        for _ in 0..self.spins {
            if done() {
                return;
            }
            std::hint::spin_loop();
        }
    }

    /// Waits a little in a polling loop, longer as `round` grows.
    pub fn back_off(self, round: u32) {
        if round < self.spins {
            std::hint::spin_loop();
        } else if round < self.spins + self.spins / 8 + 2 {
            std::thread::yield_now();
        } else {
            std::thread::sleep(Duration::from_micros(50));
        }
    }
}
