//! Dead values that a pause had no room to copy out, and has left in the heap.
//!
//! Whoever runs the drops copies them out a few at a time, under the lock and from outside the heap. A
//! collection or a sweep first takes back those in its regions, and finds them dead like any others.

use super::remains::Remains;
use crate::heap::{Charge, Meter};
use crate::mutator::DeathHook;
use crate::object::ObjectSet;
use crate::sync::{Mutex, lock};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};

const MOST_AT_ONCE: usize = 256;
const BYTES_AT_ONCE: usize = 32 << 10;

struct Values {
    objects: ObjectSet,
    mean_size: usize,
    charge: Charge,
}

pub struct Overdue {
    values: Mutex<Values>,
    /// Changes under the lock. It rises only in a pause, so who is inside can trust a zero.
    len: AtomicUsize,
}

impl Overdue {
    /// What the values take in the heap is counted on `held`.
    pub fn new(held: &Meter) -> Self {
        let values = Values { objects: ObjectSet::default(), mean_size: 0, charge: held.charge(0) };
        Self { values: Mutex::new(values), len: AtomicUsize::new(0) }
    }

    pub fn len(&self) -> usize {
        self.len.load(Acquire)
    }

    fn set_len(&self, values: &mut Values, len: usize) {
        values.charge.set(len * values.mean_size);
        // Pairs with `len`: whoever finds none left may free what has been copied.
        self.len.store(len, Release);
    }

    /// # Safety
    /// They are dead values with drops that have not run, whose hooks are nowhere else. Before any is
    /// moved or freed, it is taken back.
    pub unsafe fn add(&self, objects: ObjectSet) {
        if objects.is_empty() {
            return;
        }
        let values = &mut *lock(&self.values);
        let (mut len, mut bytes) = (self.len(), self.len() * values.mean_size);
        values.objects.extend(objects.into_objects().inspect(|object| {
            // SAFETY: it is there.
            (len, bytes) = (len + 1, bytes + unsafe { object.size() });
        }));
        values.mean_size = bytes / len;
        self.set_len(values, len);
    }

    /// Takes back those that `wanted` removes.
    pub fn take_back(&self, wanted: impl FnOnce(&mut ObjectSet) -> ObjectSet) -> ObjectSet {
        if self.len() == 0 {
            return ObjectSet::default();
        }
        let values = &mut *lock(&self.values);
        let taken = wanted(&mut values.objects);
        self.set_len(values, self.len() - taken.len());
        taken
    }

    /// Passes on copies of some, unless the system refuses the memory, before they stop being counted.
    pub fn copy_some(&self, copied: impl FnOnce(Remains)) {
        if self.len() == 0 {
            return;
        }
        let values = &mut *lock(&self.values);
        let most = (BYTES_AT_ONCE / values.mean_size).clamp(1, MOST_AT_ONCE);
        let (mut remains, mut len) = (Remains::default(), self.len());
        for object in values.objects.take_some(most) {
            // SAFETY: it is dead and was not taken back, so it is there and only we have its hook.
            match unsafe { remains.add(DeathHook::for_drop(object)) } {
                true => len -= 1,
                false => _ = values.objects.insert(object),
            }
        }
        copied(remains);
        self.set_len(values, len);
    }

    /// Takes the lock, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        lock(&self.values)
    }
}
