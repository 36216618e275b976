//! A set for interning, which does not keep its members alive.

use std::fmt;
use std::hash::Hash;

use super::weak_table::WeakTable;
use crate::error::or_panic;
use crate::{ByContent, Cx, Gc, Managed, OutOfMemory, Trace, Weak};

/// A set of objects, compared by content, each of which goes when it is otherwise unreachable: a
/// symbol table, or a table for hash-consing.
///
/// Threads may share the set: each method is one atomic step. The members' `Eq` may run under
/// its lock, and so must not use the set.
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
    table: WeakTable<'gc, Weak<'gc, T>>,
    keying: ByContent,
}

impl<'gc, T: ?Sized + Managed<'gc> + Hash + Eq> WeakSet<'gc, T> {
    /// An empty set. It allocates nothing until the first member is added.
    pub fn new() -> Self {
        Self { table: WeakTable::new(), keying: ByContent::default() }
    }

    /// The number of members that have not been collected. It keeps none of them alive, and takes
    /// time in proportion to the set.
    pub fn count(&self, cx: Cx<'gc>) -> usize {
        let _ = cx;
        self.table.count()
    }

    /// The member that is equal to `content`, which need not be on the heap.
    pub fn find(&self, cx: Cx<'gc>, content: &T) -> Option<Gc<'gc, T>> {
        self.table.get(self.keying.hash_of(content), Self::matcher(cx, content))?.get(cx)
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
        let keep_or_add = |old: Option<_>| old.map_or_else(|| Weak::try_new(cx, object), Ok);
        let old = self.table.update(cx, hash, Self::matcher(cx, &object), keep_or_add)?;
        // The matcher has read the member, so it is still there.
        Ok(old.and_then(|member| member.get(cx)).unwrap_or(object))
    }

    /// Goes through the members of this moment, in no particular order. The set may change meanwhile.
    pub fn iter(&self, cx: Cx<'gc>) -> impl Iterator<Item = Gc<'gc, T>> + use<'gc, T> {
        self.table.objects().into_iter().filter_map(move |member| member.get(cx))
    }

    fn matcher(cx: Cx<'gc>, content: &T) -> impl Fn(&Weak<'gc, T>) -> bool {
        move |stored| stored.get(cx).is_some_and(|member| *member == *content)
    }
}

impl<'gc, T: ?Sized + Managed<'gc> + Hash + Eq> Default for WeakSet<'gc, T> {
    fn default() -> Self {
        Self::new()
    }
}

/// Prints only the count, since reading the members would keep them alive.
impl<'gc, T: ?Sized + Managed<'gc>> fmt::Debug for WeakSet<'gc, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WeakSet").field("count", &self.table.count()).finish()
    }
}
