//! A growable vector on the heap.

use super::{Holds, LockedLen};
use crate::error::or_panic;
use crate::{Cx, Field, Gc, OneWord, OutOfMemory, Trace, Value, ValueField};

const MIN_CAPACITY: usize = 4;

/// A growable vector of references or [`Value`]s, to allocate or to embed in a heap object.
///
/// Threads may share it: each method is one atomic step, under a lock. Where the length is known, an
/// array of [`Field`]s needs no lock.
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
    len: LockedLen,
    /// The first `len` cells hold a `T` each, and the rest are null.
    cells: Field<'gc, [ValueField<'gc>]>,
    items: Holds<T>,
}

impl<'gc, T: OneWord<'gc>> GcVec<'gc, T> {
    /// An empty vector. It allocates nothing until the first push.
    pub fn new() -> Self {
        Self { len: LockedLen::default(), cells: Field::empty(), items: Holds::default() }
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        *self.len.lock()
    }

    /// Whether there are no items.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The item at `index`, if there is one.
    pub fn get(&self, index: usize) -> Option<T> {
        let len = self.len.lock();
        // SAFETY: the cell is below the length, under the lock.
        self.cells()[..*len].get(index).map(|cell| unsafe { T::from_value(cell.get()) })
    }

    /// Replaces the item at `index`.
    ///
    /// # Panics
    /// If `index` is out of bounds.
    #[track_caller]
    pub fn set(&self, cx: Cx<'gc>, index: usize, item: T) {
        let len = self.len.lock();
        self.cells()[..*len][index].set(cx, item.into());
    }

    /// Adds `item` at the end.
    ///
    /// # Panics
    /// If out of memory.
    #[track_caller]
    pub fn push(&self, cx: Cx<'gc>, item: T) {
        or_panic(self.try_push(cx, item));
    }

    /// Like [`push`](Self::push), but recoverable: on failure the vector is unchanged.
    pub fn try_push(&self, cx: Cx<'gc>, item: T) -> Result<(), OutOfMemory> {
        let mut len = self.len.lock();
        if *len == self.cells().len() {
            self.grow(cx)?;
        }
        self.cells()[*len].set(cx, item.into());
        *len += 1;
        Ok(())
    }

    /// Removes and returns the last item, if there is one.
    pub fn pop(&self, cx: Cx<'gc>) -> Option<T> {
        let mut len = self.len.lock();
        *len = len.checked_sub(1)?;
        // SAFETY: the cell was below the length, under the lock.
        Some(unsafe { T::from_value(self.cells()[*len].swap(cx, Value::NULL)) })
    }

    /// Removes all but the first `keep` items. Keeping none also lets go of the storage.
    pub fn truncate(&self, cx: Cx<'gc>, keep: usize) {
        let mut len = self.len.lock();
        if keep == 0 {
            self.cells.set(cx, None);
        } else if keep < *len {
            cx.fill(&self.cells()[keep..*len], Value::NULL);
        }
        *len = keep.min(*len);
    }

    /// The items at this moment.
    pub fn to_vec(&self) -> Vec<T> {
        let len = self.len.lock();
        // SAFETY: the cells are below the length, under the lock.
        self.cells()[..*len].iter().map(|cell| unsafe { T::from_value(cell.get()) }).collect()
    }

    fn cells(&self) -> &'gc [ValueField<'gc>] {
        self.cells.get().map_or(&[], Gc::as_ref)
    }

    #[cold]
    fn grow(&self, cx: Cx<'gc>) -> Result<(), OutOfMemory> {
        let old = self.cells();
        let cells = cx.try_alloc_array(MIN_CAPACITY.max(old.len() * 2), |index| {
            ValueField::new(old.get(index).map_or(Value::NULL, ValueField::get))
        })?;
        self.cells.set(cx, Some(cells));
        Ok(())
    }
}

impl<'gc, T: OneWord<'gc>> Default for GcVec<'gc, T> {
    fn default() -> Self {
        Self::new()
    }
}
