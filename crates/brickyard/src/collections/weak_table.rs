//! A hash table of weak objects, under the weak map and the weak set.
//!
//! Cleared ones go when their page fills up. Neither that nor counting reads a target, which during
//! a background cycle would keep it alive.

use brickyard_core::{HEADER, VersionLock};

use super::buckets::Entry;
use super::table::{Entries, Found, Table};
use crate::reference::{FromValue, Holds};
use crate::{Cx, Ephemeron, Gc, Managed, OutOfMemory, Trace, Value, Weak};

pub(super) trait WeakObject<'gc>: Managed<'gc> {
    fn is_gone(&self) -> bool;
}

impl<'gc, T: ?Sized + Managed<'gc>> WeakObject<'gc> for Weak<'gc, T> {
    fn is_gone(&self) -> bool {
        self.is_cleared()
    }
}

impl<'gc, K: ?Sized + Managed<'gc>> WeakObject<'gc> for Ephemeron<'gc, K, Value<'gc>> {
    fn is_gone(&self) -> bool {
        self.is_cleared()
    }
}

#[derive(Trace)]
pub(super) struct WeakTable<'gc, W: ?Sized> {
    #[trace(skip)]
    lock: VersionLock,
    /// Each entry is one reference to a `W`.
    table: Table<'gc>,
    objects: Holds<W>,
}

impl<'gc, W: WeakObject<'gc>> WeakTable<'gc, W> {
    pub(super) fn new() -> Self {
        let (lock, table, objects) = Default::default();
        Self { lock, table, objects }
    }

    pub(super) fn get(&self, hash: u64, is_it: impl Fn(&W) -> bool) -> Option<Gc<'gc, W>> {
        self.lock.read(|_| Self::open(self.find(hash, &is_it)?.entry))
    }

    /// Calls `change` with the object that `is_it`, and puts what that returns in its place.
    pub(super) fn update(
        &self,
        cx: Cx<'gc>,
        hash: u64,
        is_it: impl Fn(&W) -> bool,
        change: impl FnOnce(Option<Gc<'gc, W>>) -> Result<Gc<'gc, W>, OutOfMemory>,
    ) -> Result<Option<Gc<'gc, W>>, OutOfMemory> {
        let _locked = self.lock.lock();
        let entry = self.find(hash, is_it).map(|found| found.entry);
        let old = entry.and_then(Self::open);
        let new = change(old)?;
        entry.map_or_else(|| self.table.add(cx, self, || hash), Ok)?[0].set(cx, new.into());
        Ok(old)
    }

    pub(super) fn remove(
        &self,
        cx: Cx<'gc>,
        hash: u64,
        is_it: impl Fn(&W) -> bool,
    ) -> Option<Gc<'gc, W>> {
        let _locked = self.lock.lock();
        let found = self.find(hash, is_it)?;
        let object = Self::open(found.entry);
        found.remove(cx);
        object
    }

    pub(super) fn clear(&self, cx: Cx<'gc>) {
        let _locked = self.lock.lock();
        self.table.clear(cx);
    }

    pub(super) fn count(&self) -> usize {
        let (_locked, mut count) = (self.lock.lock(), 0);
        self.table.for_each::<Self>(|entry| count += usize::from(self.is_wanted(entry)));
        count
    }

    pub(super) fn objects(&self) -> Vec<Gc<'gc, W>> {
        let (_locked, mut objects) = (self.lock.lock(), Vec::new());
        self.table.for_each::<Self>(|entry| objects.extend(Self::open(entry)));
        objects
    }

    fn find(&self, hash: u64, is_it: impl Fn(&W) -> bool) -> Option<Found<'gc>> {
        self.table.find::<Self>(|| hash, |entry| Self::open(entry).is_some_and(|it| is_it(&it)))
    }

    /// A reader may find an entry null, while a writer is moving it.
    fn open(entry: Entry<'gc>) -> Option<Gc<'gc, W>> {
        // SAFETY: nothing but null or a reference to a `W` is ever put in an entry.
        unsafe { Option::from_value(entry[0].get()) }
    }
}

impl<'gc, W: WeakObject<'gc>> Entries<'gc> for WeakTable<'gc, W> {
    const STRIDE: usize = 1;
    const STARTS_UNHASHED: bool = false;

    fn hash(&self, _: Cx<'gc>, _: Entry<'gc>) -> u64 {
        unreachable!("the entries are hashed from the start")
    }

    fn is_wanted(&self, entry: Entry<'gc>) -> bool {
        Self::open(entry).is_some_and(|object| !object.is_gone())
    }

    fn note_dropped(&self, cx: Cx<'gc>, count: usize) {
        if count != 0 {
            cx.local().note_cleared_weak(count * (HEADER + size_of::<W>()));
        }
    }
}
