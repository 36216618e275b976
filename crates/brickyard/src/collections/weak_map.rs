//! A hash map that does not keep its keys alive.

use super::Holds;
use super::table::Table;
use crate::error::or_panic;
use crate::reference::FromValue;
use crate::{Cx, Ephemeron, Gc, Managed, OneWord, OutOfMemory, Trace, Value};

/// A map from objects, by identity, whose entries go when their keys are otherwise unreachable.
///
/// Each entry is an [`Ephemeron`], so a value may refer to its own key. Threads may share the map:
/// each method is one atomic step, under a lock.
#[derive(Trace)]
pub struct WeakMap<'gc, K: ?Sized, V> {
    /// Each occupied bucket's key is an `Ephemeron<K, V>`. Cleared ones go when the table fills up.
    table: Table<'gc>,
    keys: Holds<K>,
    values: Holds<V>,
}

impl<'gc, K: ?Sized + Managed<'gc>, V: OneWord<'gc>> WeakMap<'gc, K, V> {
    /// An empty map. It allocates nothing until the first insertion.
    pub fn new() -> Self {
        Self { table: Table::default(), keys: Holds::default(), values: Holds::default() }
    }

    /// The number of entries that have not been collected. It takes time in proportion to the map.
    pub fn count(&self, cx: Cx<'gc>) -> usize {
        self.table.lock().occupied().filter(|bucket| Self::is_live(bucket.key.get(), cx)).count()
    }

    /// The value of `key`, if it has one.
    pub fn get(&self, cx: Cx<'gc>, key: Gc<'gc, K>) -> Option<V> {
        let table = self.table.lock();
        let bucket = table.find(cx.identity_hash(key).into(), Self::matcher(cx, key))?;
        Self::value(bucket.key.get(), cx)
    }

    /// Gives `key` a value, and returns the one it had.
    ///
    /// # Panics
    /// If out of memory.
    #[track_caller]
    pub fn insert(&self, cx: Cx<'gc>, key: Gc<'gc, K>, value: V) -> Option<V> {
        or_panic(self.try_insert(cx, key, value))
    }

    /// Like [`insert`](Self::insert), but recoverable: on failure the map is unchanged.
    pub fn try_insert(
        &self,
        cx: Cx<'gc>,
        key: Gc<'gc, K>,
        value: V,
    ) -> Result<Option<V>, OutOfMemory> {
        let hash = cx.identity_hash(key).into();
        let entry = Ephemeron::try_new(cx, key, value)?.into();
        let mut table = self.table.lock();
        if let Some(bucket) = table.find(hash, Self::matcher(cx, key)) {
            return Ok(Self::value(bucket.key.swap(cx, entry), cx));
        }
        table.add(cx, hash, (entry, Value::NULL), |stored| Self::is_live(stored, cx))?;
        Ok(None)
    }

    /// Removes `key`, and returns the value it had.
    pub fn remove(&self, cx: Cx<'gc>, key: Gc<'gc, K>) -> Option<V> {
        let hash = cx.identity_hash(key).into();
        let (entry, _) = self.table.lock().remove(cx, hash, Self::matcher(cx, key))?;
        Self::value(entry, cx)
    }

    /// Removes every entry and lets go of the storage.
    pub fn clear(&self, cx: Cx<'gc>) {
        self.table.lock().clear(cx);
    }

    /// The entries at this moment, in no particular order.
    pub fn entries(&self, cx: Cx<'gc>) -> Vec<(Gc<'gc, K>, V)> {
        self.table.lock().occupied().filter_map(|bucket| Self::open(bucket.key.get(), cx)).collect()
    }

    fn open(stored: Value<'gc>, cx: Cx<'gc>) -> Option<(Gc<'gc, K>, V)> {
        // SAFETY: every caller passes the key of an occupied bucket.
        unsafe { Gc::<Ephemeron<'gc, K, V>>::from_value(stored) }.get(cx)
    }

    fn value(stored: Value<'gc>, cx: Cx<'gc>) -> Option<V> {
        Self::open(stored, cx).map(|(_, value)| value)
    }

    fn is_live(stored: Value<'gc>, cx: Cx<'gc>) -> bool {
        Self::open(stored, cx).is_some()
    }

    fn matcher(cx: Cx<'gc>, key: Gc<'gc, K>) -> impl Fn(Value<'gc>) -> bool {
        move |stored| Self::open(stored, cx).is_some_and(|(found, _)| Gc::ptr_eq(found, key))
    }
}

impl<'gc, K: ?Sized + Managed<'gc>, V: OneWord<'gc>> Default for WeakMap<'gc, K, V> {
    fn default() -> Self {
        Self::new()
    }
}
