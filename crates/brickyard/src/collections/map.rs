//! A hash map on the heap.

use std::hash::Hash;

use super::Holds;
use super::table::{Bucket, Table};
use crate::error::or_panic;
use crate::reference::FromValue;
use crate::{ByContent, ByIdentity, Cx, Gc, Keying, Managed, OneWord, OutOfMemory, Trace, Value};

/// A hash map of references or [`Value`]s, to allocate or to embed in a heap object.
///
/// Keys compare by identity, which pins nothing, or with [`ByContent`] by what they point at. Threads
/// may share the map: each method is one atomic step, under a lock.
///
/// ```
/// # use brickyard::{Collector, GcMap, Value};
/// # Collector::builder().build()?.attach().enter(|cx| {
/// let globals = cx.alloc(GcMap::by_content());
/// globals.insert(cx, cx.alloc_str("answer"), Value::from(42));
/// assert_eq!(globals.find("answer"), Some(Value::from(42)));
/// # });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Trace)]
pub struct GcMap<'gc, K, V, C = ByIdentity> {
    /// Each occupied bucket holds a `K` and a `V`.
    table: Table<'gc>,
    #[trace(skip)]
    keying: C,
    entries: Holds<(K, V)>,
}

impl<'gc, K: OneWord<'gc>, V: OneWord<'gc>> GcMap<'gc, K, V> {
    /// An empty map whose keys compare by identity. It allocates nothing until the first insertion.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<'gc, K: OneWord<'gc>, V: OneWord<'gc>, C: Keying<'gc, K>> GcMap<'gc, K, V, C> {
    /// The number of entries.
    pub fn len(&self) -> usize {
        self.table.lock().len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value of `key`, if it has one.
    pub fn get(&self, cx: Cx<'gc>, key: K) -> Option<V> {
        let hash = self.keying.hash(cx, key);
        self.table.lock().find(hash, Self::matcher(key)).map(|bucket| Self::entry(bucket).1)
    }

    /// Gives `key` a value, and returns the one it had.
    ///
    /// # Panics
    /// If out of memory.
    #[track_caller]
    pub fn insert(&self, cx: Cx<'gc>, key: K, value: V) -> Option<V> {
        or_panic(self.try_insert(cx, key, value))
    }

    /// Like [`insert`](Self::insert), but recoverable: on failure the map is unchanged.
    pub fn try_insert(&self, cx: Cx<'gc>, key: K, value: V) -> Result<Option<V>, OutOfMemory> {
        self.add_or(cx, key, value, |bucket| bucket.value.set(cx, value.into()))
    }

    /// The value of `key`, which becomes `value` if it had none. Racing threads get the same answer.
    ///
    /// # Panics
    /// If out of memory.
    #[track_caller]
    pub fn get_or_insert(&self, cx: Cx<'gc>, key: K, value: V) -> V {
        or_panic(self.try_get_or_insert(cx, key, value))
    }

    /// Like [`get_or_insert`](Self::get_or_insert), but recoverable.
    pub fn try_get_or_insert(&self, cx: Cx<'gc>, key: K, value: V) -> Result<V, OutOfMemory> {
        Ok(self.add_or(cx, key, value, |_| {})?.unwrap_or(value))
    }

    /// Removes `key`, and returns the value it had.
    pub fn remove(&self, cx: Cx<'gc>, key: K) -> Option<V> {
        let hash = self.keying.hash(cx, key);
        let (_, value) = self.table.lock().remove(cx, hash, Self::matcher(key))?;
        // SAFETY: it was the value of an occupied bucket.
        Some(unsafe { V::from_value(value) })
    }

    /// Removes every entry and lets go of the storage.
    pub fn clear(&self, cx: Cx<'gc>) {
        self.table.lock().clear(cx);
    }

    /// The entries at this moment, in no particular order.
    pub fn entries(&self) -> Vec<(K, V)> {
        self.table.lock().occupied().map(Self::entry).collect()
    }

    /// Adds the entry or, if the key is there, calls `present` and returns the value from before.
    fn add_or(
        &self,
        cx: Cx<'gc>,
        key: K,
        value: V,
        present: impl FnOnce(&Bucket<'gc>),
    ) -> Result<Option<V>, OutOfMemory> {
        let hash = self.keying.hash(cx, key);
        let mut table = self.table.lock();
        if let Some(bucket) = table.find(hash, Self::matcher(key)) {
            let (_, previous) = Self::entry(bucket);
            present(bucket);
            return Ok(Some(previous));
        }
        table.add(cx, hash, (key.into(), value.into()), |_| true)?;
        Ok(None)
    }

    fn matcher(key: K) -> impl Fn(Value<'gc>) -> bool {
        // SAFETY: the table passes only the keys of occupied buckets.
        move |stored| C::same(unsafe { K::from_value(stored) }, key)
    }

    fn entry(bucket: &Bucket<'gc>) -> (K, V) {
        // SAFETY: the table lends only occupied buckets, and only while it is locked.
        unsafe { (K::from_value(bucket.key.get()), V::from_value(bucket.value.get())) }
    }
}

impl<'gc, T, V> GcMap<'gc, Gc<'gc, T>, V, ByContent>
where
    T: ?Sized + Managed<'gc> + Hash + Eq,
    V: OneWord<'gc>,
{
    /// An empty map whose keys compare by what they point at.
    pub fn by_content() -> Self {
        Self::default()
    }

    /// Like [`get`](Self::get), for a key that need not be on the heap.
    pub fn find(&self, key: &T) -> Option<V> {
        let hash = self.keying.hash_of(key);
        // SAFETY: the table passes only the keys of occupied buckets.
        let is_key = |stored| *unsafe { Gc::<T>::from_value(stored) } == *key;
        self.table.lock().find(hash, is_key).map(|bucket| Self::entry(bucket).1)
    }
}

impl<'gc, K: OneWord<'gc>, V: OneWord<'gc>, C: Keying<'gc, K>> Default for GcMap<'gc, K, V, C> {
    fn default() -> Self {
        Self { table: Table::default(), keying: C::default(), entries: Holds::default() }
    }
}
