//! The untyped hash table under both maps: open addressing, linear probing, no tombstones.
//!
//! Each bucket keeps its key's hash, so growing and removing never call the embedder's code.

use std::sync::MutexGuard;
use std::sync::atomic::{AtomicU64, Ordering};

use super::LockedLen;
use crate::{Cx, Field, Gc, OutOfMemory, Trace, Value, ValueField};

const MIN_BUCKETS: usize = 8;
/// The stored hash of a bucket that is not in use.
const VACANT: u64 = 0;

#[derive(Default, Trace)]
pub(super) struct Table<'gc> {
    len: LockedLen,
    /// A power of two of them, at most three quarters in use.
    buckets: Field<'gc, [Bucket<'gc>]>,
}

#[derive(Default, Trace)]
pub(super) struct Bucket<'gc> {
    hash: AtomicU64,
    pub(super) key: ValueField<'gc>,
    pub(super) value: ValueField<'gc>,
}

impl<'gc> Bucket<'gc> {
    fn hash(&self) -> u64 {
        // The table's lock orders all access.
        self.hash.load(Ordering::Relaxed)
    }

    fn write(&self, cx: Cx<'gc>, hash: u64, key: Value<'gc>, value: Value<'gc>) {
        self.hash.store(hash, Ordering::Relaxed);
        self.key.set(cx, key);
        self.value.set(cx, value);
    }

    fn copy_from(&self, cx: Cx<'gc>, other: &Self) {
        self.write(cx, other.hash(), other.key.get(), other.value.get());
    }
}

/// Spreads a hash into the high bits, which pick the bucket, and keeps it from being `VACANT`.
fn stored(hash: u64) -> u64 {
    hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1
}

/// The indexes at which to look for a stored hash, in order and without end.
fn probes(hash: u64, buckets: usize) -> impl Iterator<Item = usize> {
    (home(hash, buckets)..).map(move |index| index & (buckets - 1))
}

fn home(hash: u64, buckets: usize) -> usize {
    (hash >> (64 - buckets.trailing_zeros())) as usize
}

fn vacancy<'a, 'gc>(buckets: &'a [Bucket<'gc>], hash: u64) -> &'a Bucket<'gc> {
    let mut candidates = probes(hash, buckets.len()).map(|index| &buckets[index]);
    candidates.find(|bucket| bucket.hash() == VACANT).expect("the probes have no end")
}

impl<'gc> Table<'gc> {
    pub(super) fn lock(&self) -> Locked<'_, 'gc> {
        Locked { len: self.len.lock(), storage: &self.buckets }
    }
}

/// A table whose lock is held.
pub(super) struct Locked<'a, 'gc> {
    len: MutexGuard<'a, usize>,
    storage: &'a Field<'gc, [Bucket<'gc>]>,
}

impl<'gc> Locked<'_, 'gc> {
    pub(super) fn len(&self) -> usize {
        *self.len
    }

    fn buckets(&self) -> &'gc [Bucket<'gc>] {
        self.storage.get().map_or(&[], Gc::as_ref)
    }

    pub(super) fn occupied(&self) -> impl Iterator<Item = &Bucket<'gc>> {
        self.buckets().iter().filter(|bucket| bucket.hash() != VACANT)
    }

    pub(super) fn find(
        &self,
        hash: u64,
        is_key: impl Fn(Value<'gc>) -> bool,
    ) -> Option<&Bucket<'gc>> {
        self.position(hash, is_key).map(|index| &self.buckets()[index])
    }

    fn position(&self, hash: u64, is_key: impl Fn(Value<'gc>) -> bool) -> Option<usize> {
        let (hash, buckets) = (stored(hash), self.buckets());
        if buckets.is_empty() {
            return None;
        }
        probes(hash, buckets.len())
            .take_while(|&index| buckets[index].hash() != VACANT)
            .find(|&index| buckets[index].hash() == hash && is_key(buckets[index].key.get()))
    }

    /// Adds a key that is absent. If the table is full, it is first rebuilt with the entries whose
    /// key passes `keep`.
    pub(super) fn add(
        &mut self,
        cx: Cx<'gc>,
        hash: u64,
        (key, value): (Value<'gc>, Value<'gc>),
        keep: impl Fn(Value<'gc>) -> bool,
    ) -> Result<(), OutOfMemory> {
        if *self.len >= self.buckets().len() / 4 * 3 {
            self.rebuild(cx, keep)?;
        }
        let hash = stored(hash);
        vacancy(self.buckets(), hash).write(cx, hash, key, value);
        *self.len += 1;
        Ok(())
    }

    /// Leaves the table at most half full, so that rebuilding costs a constant for each addition.
    #[cold]
    fn rebuild(
        &mut self,
        cx: Cx<'gc>,
        keep: impl Fn(Value<'gc>) -> bool,
    ) -> Result<(), OutOfMemory> {
        let kept = || self.occupied().filter(|bucket| keep(bucket.key.get()));
        let capacity = (kept().count() * 2).next_power_of_two().max(MIN_BUCKETS);
        let buckets = cx.try_alloc_array(capacity, |_| Bucket::default())?;
        let mut len = 0;
        for bucket in kept() {
            vacancy(&buckets, bucket.hash()).copy_from(cx, bucket);
            len += 1;
        }
        self.storage.set(cx, Some(buckets));
        *self.len = len;
        Ok(())
    }

    /// Removes an entry, and returns its key and value.
    pub(super) fn remove(
        &mut self,
        cx: Cx<'gc>,
        hash: u64,
        is_key: impl Fn(Value<'gc>) -> bool,
    ) -> Option<(Value<'gc>, Value<'gc>)> {
        let mut hole = self.position(hash, is_key)?;
        let buckets = self.buckets();
        let removed = (buckets[hole].key.get(), buckets[hole].value.get());
        let mask = buckets.len() - 1;
        // An entry further along the run moves back into the hole if its probes pass through it.
        let mut next = (hole + 1) & mask;
        while buckets[next].hash() != VACANT {
            let from_home = next.wrapping_sub(home(buckets[next].hash(), buckets.len())) & mask;
            if from_home >= next.wrapping_sub(hole) & mask {
                buckets[hole].copy_from(cx, &buckets[next]);
                hole = next;
            }
            next = (next + 1) & mask;
        }
        buckets[hole].write(cx, VACANT, Value::NULL, Value::NULL);
        *self.len -= 1;
        Some(removed)
    }

    pub(super) fn clear(&mut self, cx: Cx<'gc>) {
        self.storage.set(cx, None);
        *self.len = 0;
    }
}
