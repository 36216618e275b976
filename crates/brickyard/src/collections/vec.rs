//! A growable vector on the heap.

use std::fmt;

use brickyard_core::VersionLock;

use super::length::Length;
use super::pages::Pages;
use crate::error::or_panic;
use crate::reference::{Holds, Packed};
use crate::{Cx, OutOfMemory, Trace, Value, ValueField};

/// A growable vector, to allocate or to embed in a heap object.
///
/// It keeps its items as a [`GcCell`](crate::GcCell) does, and hands out clones. Threads may share
/// it: each method is one atomic step, and reading an item takes no lock. Growing and truncating
/// take a bounded time, whatever its length.
///
/// ```
/// # use brickyard::{Collector, GcVec};
/// # Collector::builder().build()?.attach().enter(|cx| {
/// let words = cx.alloc(GcVec::new());
/// words.push(cx, cx.alloc_str("brick"));
/// assert_eq!(words.get(0).as_deref(), Some("brick"));
/// # });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Trace)]
pub struct GcVec<'gc, T> {
    #[trace(skip)]
    lock: VersionLock,
    len: Length,
    /// The first `len` items are each a packed `T`, and the rest are null.
    pages: Pages<'gc>,
    items: Holds<T>,
}

impl<'gc, T: Trace<'gc> + Clone> GcVec<'gc, T> {
    const STRIDE: usize = Packed::<T>::SLOTS;

    /// An empty vector. It allocates nothing until the first push.
    pub fn new() -> Self {
        let (lock, len, pages, items) = Default::default();
        Self { lock, len, pages, items }
    }

    /// The number of items.
    #[inline]
    pub fn len(&self) -> usize {
        self.len.get()
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The item at `index`, if there is one.
    #[inline]
    pub fn get(&self, index: usize) -> Option<T> {
        let slots = || self.pages.item(index, Self::STRIDE).filter(|_| index < self.len());
        let item = self.lock.read(|_| slots().map(Packed::load))?;
        // SAFETY: it was below the length, and no writer came between.
        Some(unsafe { item.get() })
    }

    /// Replaces the item at `index`.
    ///
    /// # Panics
    /// If `index` is out of bounds, or out of memory.
    #[inline]
    #[track_caller]
    pub fn set(&self, cx: Cx<'gc>, index: usize, item: T) {
        or_panic(self.try_set(cx, index, item));
    }

    /// Like [`set`](Self::set), but a lack of memory is recoverable and changes nothing.
    #[inline]
    #[track_caller]
    pub fn try_set(&self, cx: Cx<'gc>, index: usize, item: T) -> Result<(), OutOfMemory> {
        let item = Packed::new(cx, item)?;
        let (_locked, len) = (self.lock.lock(), self.len());
        assert!(index < len, "index out of bounds: the len is {len} but the index is {index}");
        item.store(cx, self.slots(index));
        Ok(())
    }

    /// Adds `item` at the end.
    ///
    /// # Panics
    /// If out of memory.
    #[inline]
    #[track_caller]
    pub fn push(&self, cx: Cx<'gc>, item: T) {
        or_panic(self.try_push(cx, item));
    }

    /// Like [`push`](Self::push), but recoverable: on failure the vector is unchanged.
    #[inline]
    pub fn try_push(&self, cx: Cx<'gc>, item: T) -> Result<(), OutOfMemory> {
        self.append(cx, &[Packed::new(cx, item)?])
    }

    /// Adds `items` at the end.
    ///
    /// # Panics
    /// If out of memory.
    #[track_caller]
    pub fn extend(&self, cx: Cx<'gc>, items: impl IntoIterator<Item = T>) {
        or_panic(self.try_extend(cx, items));
    }

    /// Like [`extend`](Self::extend), but recoverable: on failure the vector is unchanged.
    pub fn try_extend(
        &self,
        cx: Cx<'gc>,
        items: impl IntoIterator<Item = T>,
    ) -> Result<(), OutOfMemory> {
        // The iterator runs before the lock is taken, as it may be reading this vector.
        let items = items.into_iter().map(|item| Packed::new(cx, item));
        self.append(cx, &items.collect::<Result<Vec<_>, _>>()?)
    }

    /// Puts `item` at `index`, and moves each later one up.
    ///
    /// # Panics
    /// If `index` is beyond the length, or out of memory.
    #[track_caller]
    pub fn insert(&self, cx: Cx<'gc>, index: usize, item: T) {
        or_panic(self.try_insert(cx, index, item));
    }

    /// Like [`insert`](Self::insert), but a lack of memory is recoverable and changes nothing.
    #[track_caller]
    pub fn try_insert(&self, cx: Cx<'gc>, index: usize, item: T) -> Result<(), OutOfMemory> {
        let item = Packed::new(cx, item)?;
        let (_locked, len) = (self.lock.lock(), self.len());
        assert!(index <= len, "index out of bounds: the len is {len} but the index is {index}");
        let mut gap = self.pages.reserve(cx, len, Self::STRIDE)?;
        for before in (index..len).rev().map(|index| self.slots(index)) {
            Packed::<T>::load(before).store(cx, std::mem::replace(&mut gap, before));
        }
        item.store(cx, gap);
        self.len.set(len + 1);
        Ok(())
    }

    /// Removes and returns the item at `index`, if there is one, and moves each later one down.
    pub fn remove(&self, cx: Cx<'gc>, index: usize) -> Option<T> {
        self.take(cx, |len| (index < len).then_some(index))
    }

    /// Removes and returns the last item, if there is one.
    #[inline]
    pub fn pop(&self, cx: Cx<'gc>) -> Option<T> {
        self.take(cx, |len| len.checked_sub(1))
    }

    /// Removes all but the first `keep` items, and lets go of their storage.
    pub fn truncate(&self, cx: Cx<'gc>, keep: usize) {
        let (_locked, len) = (self.lock.lock(), self.len());
        if keep <= len {
            self.len.set(keep);
            self.pages.truncate(cx, keep, len, Self::STRIDE);
        }
    }

    /// The items at this moment.
    pub fn to_vec(&self) -> Vec<T> {
        let (locked, len) = (self.lock.lock(), self.len());
        let items: Vec<_> = (0..len).map(|index| Packed::load(self.slots(index))).collect();
        drop(locked);
        // SAFETY: they were below the length, under the lock.
        items.into_iter().map(|item| unsafe { item.get() }).collect()
    }

    /// Reads the items one at a time, up to the present length. The vector may change meanwhile.
    pub fn iter(&self) -> GcVecIter<'_, 'gc, T> {
        GcVecIter { vector: self, indexes: 0..self.len() }
    }

    /// The lock is held, and the item has room.
    #[inline(always)]
    fn slots(&self, index: usize) -> &'gc [ValueField<'gc>] {
        self.pages.item(index, Self::STRIDE).expect("each item has room")
    }

    #[inline(always)]
    fn append(&self, cx: Cx<'gc>, items: &[Packed<'gc, T>]) -> Result<(), OutOfMemory> {
        let (_locked, len) = (self.lock.lock(), self.len());
        for (index, item) in (len..).zip(items) {
            let slots = self.pages.reserve(cx, index, Self::STRIDE);
            item.store(
                cx,
                slots.inspect_err(|_| self.pages.truncate(cx, len, index, Self::STRIDE))?,
            );
        }
        self.len.set(len + items.len());
        Ok(())
    }

    /// `choose` picks an index below the length.
    #[inline(always)]
    fn take(&self, cx: Cx<'gc>, choose: impl FnOnce(usize) -> Option<usize>) -> Option<T> {
        let (locked, len) = (self.lock.lock(), self.len());
        let index = choose(len)?;
        let mut gap = self.slots(index);
        let item = Packed::<T>::load(gap);
        for after in (index + 1..len).map(|index| self.slots(index)) {
            Packed::<T>::load(after).store(cx, std::mem::replace(&mut gap, after));
        }
        gap.iter().for_each(|slot| slot.set(cx, Value::NULL));
        self.len.set(len - 1);
        drop(locked);
        // SAFETY: it was below the length, under the lock.
        Some(unsafe { item.get() })
    }
}

impl<'gc, T: Trace<'gc> + Clone> Default for GcVec<'gc, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'gc, T: Trace<'gc> + Clone + fmt::Debug> fmt::Debug for GcVec<'gc, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}

impl<'a, 'gc, T: Trace<'gc> + Clone> IntoIterator for &'a GcVec<'gc, T> {
    type Item = T;
    type IntoIter = GcVecIter<'a, 'gc, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// The iterator of a [`GcVec`]. It passes over the indexes that have gone since it was made.
pub struct GcVecIter<'a, 'gc, T> {
    vector: &'a GcVec<'gc, T>,
    indexes: std::ops::Range<usize>,
}

impl<'gc, T: Trace<'gc> + Clone> Iterator for GcVecIter<'_, 'gc, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.indexes.find_map(|index| self.vector.get(index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (0, Some(self.indexes.len()))
    }
}

impl<'gc, T: Trace<'gc> + Clone> DoubleEndedIterator for GcVecIter<'_, 'gc, T> {
    fn next_back(&mut self) -> Option<T> {
        self.indexes.by_ref().rev().find_map(|index| self.vector.get(index))
    }
}
