//! The allocation lock, which a collection holds throughout, and the tables that it guards.
//!
//! A thread can be stopped while it waits for the lock, but never while it holds it. Its holder may take
//! it again, so that the program's callbacks can call us.

use std::cell::{RefCell, RefMut, UnsafeCell};
use std::marker::PhantomData;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::processor::thread_word;

struct Lock {
    mutex: UnsafeCell<libc::pthread_mutex_t>,
    /// The holder's thread word, or zero. A thread sees its own only if it has stored it.
    holder: AtomicUsize,
    depth: AtomicUsize,
}

// SAFETY: the mutex is used only through the C library.
unsafe impl Sync for Lock {}

static LOCK: Lock = Lock {
    mutex: UnsafeCell::new(libc::PTHREAD_MUTEX_INITIALIZER),
    holder: AtomicUsize::new(0),
    depth: AtomicUsize::new(0),
};

/// This thread holds the allocation lock.
pub struct Held(PhantomData<*const ()>);

pub fn is_held() -> bool {
    LOCK.holder.load(Relaxed) == thread_word().addr()
}

pub fn lock() -> Held {
    if !is_held() {
        // SAFETY: the mutex is initialised, and never moves.
        unsafe { libc::pthread_mutex_lock(LOCK.mutex.get()) };
        LOCK.holder.store(thread_word().addr(), Relaxed);
    }
    LOCK.depth.store(LOCK.depth.load(Relaxed) + 1, Relaxed);
    Held(PhantomData)
}

impl Held {
    /// Keeps the lock until the result of [`Held::take_back`] is dropped.
    pub fn keep(self) {
        std::mem::forget(self);
    }

    /// # Safety
    /// This thread has called [`Held::keep`] once more than this.
    pub unsafe fn take_back() -> Self {
        Self(PhantomData)
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        let depth = LOCK.depth.load(Relaxed) - 1;
        LOCK.depth.store(depth, Relaxed);
        if depth == 0 {
            LOCK.holder.store(0, Relaxed);
            // SAFETY: this thread locked it. The default kind can be unlocked in a forked child too.
            unsafe { libc::pthread_mutex_unlock(LOCK.mutex.get()) };
        }
    }
}

/// A table for the lock's holder. No borrow may last across a call of the program's code.
pub struct Guarded<T>(RefCell<T>);

// SAFETY: each borrow needs, and ends before, a `Held`, which only one thread has at a time.
unsafe impl<T: Send> Sync for Guarded<T> {}

impl<T> Guarded<T> {
    pub const fn new(value: T) -> Self {
        Self(RefCell::new(value))
    }

    pub fn get<'a>(&'a self, _: &'a Held) -> RefMut<'a, T> {
        self.0.borrow_mut()
    }
}
