//! A set for interning, which does not keep its members alive.

use std::hash::Hash;

use super::Holds;
use super::table::Table;
use crate::error::or_panic;
use crate::reference::FromValue;
use crate::{ByContent, Cx, Gc, Managed, OutOfMemory, Trace, Value, Weak};

/// A set of objects, compared by content, each of which goes when it is otherwise unreachable: a
/// symbol table, or a table for hash-consing.
///
/// Threads may share the set: each method is one atomic step, under a lock. The members' `Eq` runs
/// under that lock, and so must not use the set.
///
/// ```
/// # use brickyard::{Collector, Gc, WeakSet};
/// # Collector::builder().build()?.attach().enter(|cx| {
/// let symbols = cx.alloc(WeakSet::new());
/// let first = symbols.intern(cx, cx.alloc_str("car"));
/// assert!(Gc::ptr_eq(first, symbols.intern(cx, cx.alloc_str("car"))));
/// # });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Trace)]
pub struct WeakSet<'gc, T: ?Sized> {
    /// Each occupied bucket's key is a `Weak<T>`. Cleared ones go when the table fills up.
    table: Table<'gc>,
    keying: ByContent,
    members: Holds<T>,
}

impl<'gc, T: ?Sized + Managed<'gc> + Hash + Eq> WeakSet<'gc, T> {
    /// An empty set. It allocates nothing until the first member is added.
    pub fn new() -> Self {
        Self { table: Table::default(), keying: ByContent::default(), members: Holds::default() }
    }

    /// The number of members that have not been collected. It takes time in proportion to the set.
    pub fn count(&self, cx: Cx<'gc>) -> usize {
        self.table.lock().occupied().filter_map(|bucket| Self::open(bucket.key.get(), cx)).count()
    }

    /// The member that is equal to `content`, which need not be on the heap.
    pub fn find(&self, cx: Cx<'gc>, content: &T) -> Option<Gc<'gc, T>> {
        let hash = self.keying.hash_of(content);
        Self::open(self.table.lock().find(hash, Self::matcher(cx, content))?.key.get(), cx)
    }

    /// The member that is equal to `object`, which joins the set if there is none. Racing threads
    /// get the same answer.
    ///
    /// # Panics
    /// If out of memory.
    #[track_caller]
    pub fn intern(&self, cx: Cx<'gc>, object: Gc<'gc, T>) -> Gc<'gc, T> {
        or_panic(self.try_intern(cx, object))
    }

    /// Like [`intern`](Self::intern), but recoverable: on failure the set is unchanged.
    pub fn try_intern(&self, cx: Cx<'gc>, object: Gc<'gc, T>) -> Result<Gc<'gc, T>, OutOfMemory> {
        let hash = self.keying.hash_of::<T>(&object);
        let mut table = self.table.lock();
        let found = table.find(hash, Self::matcher(cx, &object));
        if let Some(member) = found.and_then(|bucket| Self::open(bucket.key.get(), cx)) {
            return Ok(member);
        }
        let entry = (Weak::try_new(cx, object)?.into(), Value::NULL);
        table.add(cx, hash, entry, |stored| Self::open(stored, cx).is_some())?;
        Ok(object)
    }

    fn open(stored: Value<'gc>, cx: Cx<'gc>) -> Option<Gc<'gc, T>> {
        // SAFETY: every caller passes the key of an occupied bucket.
        unsafe { Gc::<Weak<'gc, T>>::from_value(stored) }.get(cx)
    }

    fn matcher(cx: Cx<'gc>, content: &T) -> impl Fn(Value<'gc>) -> bool {
        move |stored| Self::open(stored, cx).is_some_and(|member| *member == *content)
    }
}

impl<'gc, T: ?Sized + Managed<'gc> + Hash + Eq> Default for WeakSet<'gc, T> {
    fn default() -> Self {
        Self::new()
    }
}
