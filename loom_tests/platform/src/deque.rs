//! Crossbeam's injector, as a queue whose length is an atomic. It promises less than the original:
//! a push happens before the steal that takes it, but the queue may look empty to a thread that
//! nothing else has ordered after the push.

use crate::atomic::AtomicUsize;
pub use crossbeam::deque::Steal;
use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

pub struct Injector<T> {
    length: AtomicUsize,
    /// Changed right after the length, with no chance for loom to switch threads in between.
    items: Mutex<VecDeque<T>>,
}

impl<T> Default for Injector<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Injector<T> {
    pub fn new() -> Self {
        Self { length: AtomicUsize::new(0), items: Mutex::default() }
    }

    pub fn push(&self, item: T) {
        self.length.fetch_add(1, Release);
        self.items.lock().unwrap().push_back(item);
    }

    pub fn steal(&self) -> Steal<T> {
        match self.length.fetch_update(Acquire, Relaxed, |length| length.checked_sub(1)) {
            Ok(_) => Steal::Success(self.items.lock().unwrap().pop_front().expect("counted")),
            Err(_) => Steal::Empty,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.length.load(Acquire) == 0
    }
}
