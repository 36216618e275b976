//! The loom atomic behind a shared location.
//!
//! Loom wants an atomic to be made before any thread can reach it, when we do not know its first
//! value yet. So twins are made beforehand, and hold the *number* of a write, with zero for the first
//! value. One access is one loom operation of the same kind and ordering.

use crate::locations::spare_atomic;
use crate::race::current_thread;
use loom::sync::atomic::AtomicUsize;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, Relaxed};

/// Loom reorders a write only with the last access before it, so a load that is followed by another
/// thread's load would never be tried after the write. A witness is an atomic that the reader touches
/// before each load, and that the writer touches to make loom see that conflict too.
#[derive(Default)]
struct Reader {
    witness: OnceCell<Option<Rc<AtomicUsize>>>,
    has_read_latest: Cell<bool>,
}

impl Reader {
    fn touch_witness(&self) {
        if let Some(witness) = self.witness.get_or_init(spare_atomic) {
            witness.swap(0, Relaxed);
        }
    }
}

pub struct Twin {
    atomic: Rc<AtomicUsize>,
    /// By the number of the write.
    values: RefCell<Vec<u64>>,
    latest: Cell<usize>,
    readers: [Reader; loom::MAX_THREADS],
    last_thread: Cell<usize>,
}

impl Twin {
    pub fn new(atomic: Rc<AtomicUsize>, value: u64) -> Self {
        let (latest, readers, last_thread) = Default::default();
        Self { atomic, values: RefCell::new(vec![value]), latest, readers, last_thread }
    }

    pub fn latest_value(&self) -> u64 {
        self.value(self.latest.get())
    }

    fn value(&self, write: usize) -> u64 {
        self.values.borrow()[write]
    }

    pub fn load(&self, order: Ordering) -> u64 {
        let thread = current_thread();
        self.readers[thread].touch_witness();
        let write = self.atomic.load(order);
        self.readers[thread].has_read_latest.set(true);
        self.last_thread.set(thread);
        self.value(write)
    }

    /// Other threads may run until the loom operation, but none between that and `finish_write`.
    fn begin_write(&self) -> usize {
        for (thread, reader) in self.readers.iter().enumerate() {
            let is_hidden = thread != current_thread() && thread != self.last_thread.get();
            if is_hidden && reader.has_read_latest.get() {
                reader.touch_witness();
            }
        }
        let mut values = self.values.borrow_mut();
        values.push(0);
        values.len() - 1
    }

    fn finish_write(&self, write: usize, value: u64) {
        self.values.borrow_mut()[write] = value;
        self.latest.set(write);
        self.readers.iter().for_each(|reader| reader.has_read_latest.set(false));
        self.last_thread.set(current_thread());
    }

    pub fn store(&self, value: u64, order: Ordering) {
        let write = self.begin_write();
        self.atomic.store(write, order);
        self.finish_write(write, value);
    }

    /// Returns the old value.
    pub fn modify(&self, order: Ordering, change: &dyn Fn(u64) -> u64) -> u64 {
        let write = self.begin_write();
        let old = self.value(self.atomic.swap(write, order));
        self.finish_write(write, change(old));
        old
    }

    /// Returns the value seen. If another write of `old` comes between, it tries again.
    pub fn compare_exchange(
        &self,
        old: u64,
        new: u64,
        success: Ordering,
        failure: Ordering,
    ) -> u64 {
        let write = self.begin_write();
        let mut expected = if self.latest_value() == old { self.latest.get() } else { usize::MAX };
        while let Err(seen) = self.atomic.compare_exchange(expected, write, success, failure) {
            if self.value(seen) != old {
                return self.value(seen);
            }
            expected = seen;
        }
        self.finish_write(write, new);
        old
    }
}
