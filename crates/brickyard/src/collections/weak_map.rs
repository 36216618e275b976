//! A hash map that does not keep its keys alive.

use std::fmt;

use super::weak_table::WeakTable;
use crate::error::or_panic;
use crate::reference::{Holds, Packed};
use crate::{Cx, Ephemeron, Gc, Managed, OutOfMemory, Trace, Value};

/// A map from objects, by identity, whose entries go when their keys are otherwise unreachable.
///
/// Each entry is an [`Ephemeron`], so a value may refer to its own key. A value that is longer than
/// a reference gets an object of its own. Threads may share the map: each method is one atomic step.
#[derive(Trace)]
pub struct WeakMap<'gc, K: ?Sized, V> {
    /// Each value is a `V` as one word.
    table: WeakTable<'gc, Ephemeron<'gc, K, Value<'gc>>>,
    values: Holds<V>,
}

impl<'gc, K: ?Sized + Managed<'gc>, V: Trace<'gc> + Clone> WeakMap<'gc, K, V> {
    /// An empty map. It allocates nothing until the first insertion.
    pub fn new() -> Self {
        Self { table: WeakTable::new(), values: Holds::default() }
    }

    /// The number of entries that have not been collected. It keeps none of them alive, and takes
    /// time in proportion to the map.
    pub fn count(&self, cx: Cx<'gc>) -> usize {
        let _ = cx;
        self.table.count()
    }

    /// The value of `key`, if it has one.
    pub fn get(&self, cx: Cx<'gc>, key: Gc<'gc, K>) -> Option<V> {
        let entry = self.table.get(cx.identity_hash(key).into(), |entry| entry.has_key(key));
        Self::value(cx, entry)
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
        let new = Ephemeron::try_new(cx, key, Packed::into_word(cx, value)?)?;
        let old = self.table.update(cx, hash, |entry| entry.has_key(key), |_| Ok(new))?;
        Ok(Self::value(cx, old))
    }

    /// Removes `key`, and returns the value it had.
    pub fn remove(&self, cx: Cx<'gc>, key: Gc<'gc, K>) -> Option<V> {
        let entry = self.table.remove(cx, cx.identity_hash(key).into(), |entry| entry.has_key(key));
        Self::value(cx, entry)
    }

    /// Removes every entry and lets go of the storage.
    pub fn clear(&self, cx: Cx<'gc>) {
        self.table.clear(cx);
    }

    /// The entries at this moment, in no particular order.
    pub fn entries(&self, cx: Cx<'gc>) -> Vec<(Gc<'gc, K>, V)> {
        self.iter(cx).collect()
    }

    /// Goes through the entries of this moment. The map may change meanwhile.
    pub fn iter(&self, cx: Cx<'gc>) -> impl Iterator<Item = (Gc<'gc, K>, V)> + use<'gc, K, V> {
        self.table.objects().into_iter().filter_map(move |entry| Self::open(cx, entry))
    }

    fn open(cx: Cx<'gc>, entry: Gc<'gc, Ephemeron<'gc, K, Value<'gc>>>) -> Option<(Gc<'gc, K>, V)> {
        // SAFETY: every entry is made by `try_insert`.
        entry.get(cx).map(|(key, value)| (key, unsafe { Packed::from_word(value) }))
    }

    fn value(cx: Cx<'gc>, entry: Option<Gc<'gc, Ephemeron<'gc, K, Value<'gc>>>>) -> Option<V> {
        Self::open(cx, entry?).map(|(_, value)| value)
    }
}

impl<'gc, K: ?Sized + Managed<'gc>, V: Trace<'gc> + Clone> Default for WeakMap<'gc, K, V> {
    fn default() -> Self {
        Self::new()
    }
}

/// Prints only the count, since reading the entries would keep them alive.
impl<'gc, K: ?Sized + Managed<'gc>, V> fmt::Debug for WeakMap<'gc, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WeakMap").field("count", &self.table.count()).finish()
    }
}
