//! Locks that loom sees only once [`locations`] has learnt that threads share them.
//!
//! A collection takes hundreds of locks that no other thread wants, and each that loom saw would be a
//! step of every execution.

use crate::locations;
use crate::uses::Use;
use std::cell::{Cell, OnceCell, UnsafeCell};
use std::ops::{Deref, DerefMut};
use std::sync::LockResult;
use std::time::Duration;

type Seen<'a> = loom::sync::MutexGuard<'a, ()>;

pub struct Mutex<T> {
    /// How many locks this execution made before it.
    number: usize,
    used: Cell<Use>,
    is_held: Cell<bool>,
    twin: OnceCell<Box<loom::sync::Mutex<()>>>,
    value: UnsafeCell<T>,
}

// SAFETY: all of a model's threads run on one of the system's, and `is_held` admits one guard.
unsafe impl<T: Send> Sync for Mutex<T> {}

pub struct MutexGuard<'a, T> {
    mutex: &'a Mutex<T>,
    seen: Option<Seen<'a>>,
}

impl<T> Mutex<T> {
    pub fn new(value: T) -> Self {
        let (used, is_held, twin) = Default::default();
        Self { number: locations::next_lock(), used, is_held, twin, value: UnsafeCell::new(value) }
    }

    fn lock_twin(&self) -> Seen<'_> {
        self.twin.get_or_init(Box::default).lock().expect("a failed model never unwinds")
    }

    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        let is_known = locations::are_tracked() && locations::take_lock(self.number, &self.used);
        let seen = is_known.then(|| self.lock_twin());
        hold(&self.is_held);
        Ok(MutexGuard { mutex: self, seen })
    }

    pub fn into_inner(self) -> LockResult<T> {
        Ok(self.value.into_inner())
    }
}

/// It has to wait only for a lock that has just been learnt, so this pass will be repeated.
fn hold(is_held: &Cell<bool>) {
    while is_held.replace(true) {
        assert!(locations::has_missed(), "deadlock: a thread wants a lock that it holds");
        loom::skip_branch();
        loom::thread::yield_now();
    }
}

impl<T: Default> Default for Mutex<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;
    fn deref(&self) -> &T {
        // SAFETY: this is the lock's only guard.
        unsafe { &*self.mutex.value.get() }
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: this is the lock's only guard.
        unsafe { &mut *self.mutex.value.get() }
    }
}

impl<T> Drop for MutexGuard<'_, T> {
    fn drop(&mut self) {
        self.mutex.is_held.set(false);
    }
}

/// As in loom, a wait never times out.
pub struct WaitTimeoutResult;

impl WaitTimeoutResult {
    pub fn timed_out(&self) -> bool {
        false
    }
}

#[derive(Default)]
pub struct Condvar(loom::sync::Condvar);

impl Condvar {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn wait<'a, T>(&self, mut guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        let (mutex, seen) = (guard.mutex, guard.seen.take());
        drop(guard);
        let Some(seen) = seen else {
            assert!(locations::are_tracked(), "deadlock: the only thread waits");
            // The pass will be repeated. Until then, this is a spurious wake-up.
            locations::learn_lock(mutex.number);
            loom::skip_branch();
            loom::thread::yield_now();
            return mutex.lock();
        };
        let seen = self.0.wait(seen).ok();
        hold(&mutex.is_held);
        Ok(MutexGuard { mutex, seen })
    }

    pub fn wait_timeout<'a, T>(
        &self,
        guard: MutexGuard<'a, T>,
        _: Duration,
    ) -> LockResult<(MutexGuard<'a, T>, WaitTimeoutResult)> {
        Ok((self.wait(guard).unwrap_or_else(|never| never.into_inner()), WaitTimeoutResult))
    }

    pub fn notify_one(&self) {
        if locations::are_tracked() {
            self.0.notify_one();
        }
    }

    pub fn notify_all(&self) {
        if locations::are_tracked() {
            self.0.notify_all();
        }
    }
}
