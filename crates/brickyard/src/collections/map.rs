//! A hash map on the heap.

use std::cell::OnceCell;
use std::fmt;
use std::hash::Hash;
use std::marker::PhantomData;
use std::ops::Deref;

use brickyard_core::VersionLock;

use super::buckets::Entry;
use super::length::Length;
use super::table::{Entries, Found, Table};
use crate::error::or_panic;
use crate::reference::{Holds, Packed};
use crate::{ByContent, ByIdentity, Cx, Keying, OutOfMemory, Trace};

/// A hash map, to allocate or to embed in a heap object.
///
/// Integers as keys compare by value, and references by identity, which pins nothing. With
/// [`ByContent`], any key compares by its `Eq`, so that is the one for strings.
///
/// It keeps keys and values as a [`GcCell`](crate::GcCell) does, and hands out clones. Threads may
/// share it: each method is one atomic step, and a lookup takes no lock. Growing takes a bounded
/// time, whatever its size.
///
/// ```
/// # use brickyard::{Collector, GcMap};
/// # Collector::builder().build()?.attach().enter(|cx| {
/// let globals = cx.alloc(GcMap::by_content());
/// globals.insert(cx, cx.alloc_str("answer"), 42.0);
/// assert_eq!(globals.find("answer"), Some(42.0));
/// # });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Trace)]
pub struct GcMap<'gc, K, V, C = ByIdentity> {
    #[trace(skip)]
    lock: VersionLock,
    len: Length,
    /// Each entry is a packed `K` and then a packed `V`.
    table: Table<'gc>,
    #[trace(skip)]
    keying: C,
    entries: Holds<(K, V)>,
}

impl<'gc, K: Trace<'gc> + Clone, V: Trace<'gc> + Clone> GcMap<'gc, K, V>
where
    ByIdentity: Keying<'gc, K>,
{
    /// An empty map whose keys compare by identity. It allocates nothing until the first insertion.
    #[inline]
    pub fn new() -> Self {
        Self::default()
    }
}

impl<'gc, K: Trace<'gc> + Clone + Hash + Eq, V: Trace<'gc> + Clone> GcMap<'gc, K, V, ByContent> {
    /// An empty map whose keys compare by their `Eq`.
    #[inline]
    pub fn by_content() -> Self {
        Self::default()
    }

    /// Like [`get`](Self::get), given only what the key points at: a `&str` for a `Gc<str>` or a
    /// `String`. The key must hash as that does.
    #[inline]
    pub fn find(&self, key: &K::Target) -> Option<V>
    where
        K: Deref<Target: Hash + Eq>,
    {
        self.look_up(|| self.keying.hash_of(key), |stored| **stored == *key)
    }
}

impl<'gc, K: Trace<'gc> + Clone, V: Trace<'gc> + Clone, C: Keying<'gc, K>> GcMap<'gc, K, V, C> {
    /// The number of entries.
    pub fn len(&self) -> usize {
        self.len.get()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value of `key`, if it has one.
    #[inline]
    pub fn get(&self, cx: Cx<'gc>, key: K) -> Option<V> {
        self.look_up(|| self.keying.hash(cx, &key), |stored| C::same(stored, &key))
    }

    /// Gives `key` a value, and returns the one it had.
    ///
    /// # Panics
    /// If out of memory.
    #[inline]
    #[track_caller]
    pub fn insert(&self, cx: Cx<'gc>, key: K, value: V) -> Option<V> {
        or_panic(self.try_insert(cx, key, value))
    }

    /// Like [`insert`](Self::insert), but recoverable: on failure the map is unchanged.
    #[inline]
    pub fn try_insert(&self, cx: Cx<'gc>, key: K, value: V) -> Result<Option<V>, OutOfMemory> {
        self.add(cx, key, &Packed::new(cx, value)?, true)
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
        let value = Packed::new(cx, value)?;
        // SAFETY: it has just been packed.
        Ok(self.add(cx, key, &value, false)?.unwrap_or_else(|| unsafe { value.get() }))
    }

    /// Removes `key`, and returns the value it had.
    pub fn remove(&self, cx: Cx<'gc>, key: K) -> Option<V> {
        let hash = self.hash_for_writing(cx, &key);
        let locked = self.lock.lock();
        let found = self.find_locked(&hash, &key)?;
        let value = Packed::load(Self::value_slots(found.entry));
        found.remove(cx);
        self.len.set(self.len() - 1);
        drop(locked);
        // SAFETY: it was an entry's value, under the lock.
        Some(unsafe { value.get() })
    }

    /// Removes every entry and lets go of the storage.
    pub fn clear(&self, cx: Cx<'gc>) {
        let _locked = self.lock.lock();
        self.table.clear(cx);
        self.len.set(0);
    }

    /// The entries at this moment, in no particular order.
    pub fn entries(&self) -> Vec<(K, V)> {
        let mut entries = Vec::with_capacity(self.len());
        let locked = self.lock.lock();
        self.table.for_each::<Self>(|entry| {
            entries.push((Packed::load(entry), Packed::load(Self::value_slots(entry))));
        });
        drop(locked);
        // SAFETY: they were an entry, under the lock.
        entries.into_iter().map(|(key, value)| unsafe { (key.get(), value.get()) }).collect()
    }

    /// Goes through the [`entries`](Self::entries) of this moment. The map may change meanwhile.
    pub fn iter(&self) -> GcMapIter<'gc, K, V> {
        GcMapIter { entries: self.entries().into_iter(), map: PhantomData }
    }

    #[inline(always)]
    fn value_slots(entry: Entry<'gc>) -> Entry<'gc> {
        &entry[Packed::<K>::SLOTS..]
    }

    #[inline(always)]
    fn look_up(&self, hash: impl Fn() -> u64, is_key: impl Fn(&K) -> bool) -> Option<V> {
        let value = self.lock.read(|version| {
            let is_key = |entry| {
                let key = Packed::load(entry);
                // SAFETY: the table passes only entries that are in use, and no writer came between.
                version.is_current() && unsafe { key.with(&is_key) }
            };
            let found = self.table.find::<Self>(&hash, is_key)?;
            Some(Packed::load(Self::value_slots(found.entry)))
        })?;
        // SAFETY: it was an entry's value, and no writer came between.
        Some(unsafe { value.get() })
    }

    /// Hashes the key at most once: if that is likely to be needed, now, before the lock is taken.
    #[inline(always)]
    fn hash_for_writing(&self, cx: Cx<'gc>, key: &K) -> impl Fn() -> u64 {
        let known = OnceCell::new();
        let hash = move || *known.get_or_init(|| self.keying.hash(cx, key));
        if self.table.is_hashed() {
            hash();
        }
        hash
    }

    #[inline(always)]
    fn find_locked(&self, hash: impl Fn() -> u64, key: &K) -> Option<Found<'gc>> {
        // SAFETY: the table passes only entries that are in use, and the lock is held.
        let is_key = |entry| unsafe { Packed::load(entry).with(|stored| C::same(stored, key)) };
        self.table.find::<Self>(hash, is_key)
    }

    /// Adds the entry or, if the key is there, returns the value from before.
    #[inline(always)]
    fn add(
        &self,
        cx: Cx<'gc>,
        key: K,
        value: &Packed<'gc, V>,
        replaces: bool,
    ) -> Result<Option<V>, OutOfMemory> {
        let (packed_key, hash) = (Packed::new(cx, key.clone())?, self.hash_for_writing(cx, &key));
        let locked = self.lock.lock();
        let Some(found) = self.find_locked(&hash, &key) else {
            let entry = self.table.add(cx, self, &hash)?;
            packed_key.store(cx, entry);
            value.store(cx, Self::value_slots(entry));
            self.len.set(self.len() + 1);
            return Ok(None);
        };
        let previous = Packed::load(Self::value_slots(found.entry));
        if replaces {
            value.store(cx, Self::value_slots(found.entry));
        }
        drop(locked);
        // SAFETY: it was an entry's value, under the lock.
        Ok(Some(unsafe { previous.get() }))
    }
}

impl<'gc, K: Trace<'gc>, V: Trace<'gc>, C: Keying<'gc, K>> Entries<'gc> for GcMap<'gc, K, V, C> {
    const STRIDE: usize = Packed::<K>::SLOTS + Packed::<V>::SLOTS;
    const STARTS_UNHASHED: bool = true;

    fn hash(&self, cx: Cx<'gc>, entry: Entry<'gc>) -> u64 {
        // SAFETY: the table passes only entries that are in use, and the lock is held.
        unsafe { Packed::load(entry).with(|key| self.keying.hash(cx, key)) }
    }
}

impl<'gc, K: Trace<'gc>, V: Trace<'gc>, C: Keying<'gc, K>> Default for GcMap<'gc, K, V, C> {
    #[inline]
    fn default() -> Self {
        let (lock, len, table, keying, entries) = Default::default();
        Self { lock, len, table, keying, entries }
    }
}

impl<'gc, K, V, C: Keying<'gc, K>> fmt::Debug for GcMap<'gc, K, V, C>
where
    K: Trace<'gc> + Clone + fmt::Debug,
    V: Trace<'gc> + Clone + fmt::Debug,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

impl<'gc, K, V, C: Keying<'gc, K>> IntoIterator for &GcMap<'gc, K, V, C>
where
    K: Trace<'gc> + Clone,
    V: Trace<'gc> + Clone,
{
    type Item = (K, V);
    type IntoIter = GcMapIter<'gc, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// The iterator of a [`GcMap`].
#[derive(Debug)]
pub struct GcMapIter<'gc, K, V> {
    entries: std::vec::IntoIter<(K, V)>,
    map: PhantomData<Cx<'gc>>,
}

impl<K, V> Iterator for GcMapIter<'_, K, V> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.entries.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.entries.size_hint()
    }
}
