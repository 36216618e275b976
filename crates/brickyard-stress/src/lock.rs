//! Locking without regard to poison.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A panic ends the run anyway.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
