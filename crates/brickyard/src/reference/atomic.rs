//! The only way to change a reference in a heap object: cells that run the write barrier.

use std::fmt;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering};

use brickyard_core::{Address, Slot, Word};

use crate::cx::{Brand, Invariant};
use crate::trace::shape::Shape;
use crate::{Cx, Gc, OneWord, Rootable, Trace, Tracer, Value, Zeroable};

/// A reference that can change and may be empty.
pub type Field<'gc, T> = Atomic<'gc, Option<Gc<'gc, T>>>;

/// A [`Value`] that can change.
pub type ValueField<'gc> = Atomic<'gc, Value<'gc>>;

/// A word that can change: a [`Field`], a [`ValueField`], or a `Gc` that is never empty.
///
/// Threads may race on it. Loads acquire and stores release, so whoever reads a reference sees the
/// object initialised. It works the same outside the heap, on the stack or in a rooted value.
#[repr(transparent)]
pub struct Atomic<'gc, W> {
    word: AtomicU64,
    brand: Brand<'gc>,
    content: Invariant<W>,
}

impl<'gc, T: ?Sized> Field<'gc, T> {
    /// A field that refers to nothing.
    #[inline(always)]
    pub const fn empty() -> Self {
        Self { word: AtomicU64::new(0), brand: PhantomData, content: PhantomData }
    }
}

impl<'gc, W: OneWord<'gc>> Atomic<'gc, W> {
    /// A cell that holds `value`.
    #[inline(always)]
    pub fn new(value: W) -> Self {
        Self { word: AtomicU64::new(value.into().bits()), brand: PhantomData, content: PhantomData }
    }

    /// Reads the cell.
    #[inline(always)]
    pub fn get(&self) -> W {
        // Pairs with the release in the barrier's store.
        let word = Word::new(self.word.load(Ordering::Acquire));
        // SAFETY: the word comes from this cell.
        unsafe { Self::decode(word) }
    }

    /// Writes the cell.
    #[inline(always)]
    pub fn set(&self, cx: Cx<'gc>, value: W) {
        // SAFETY: inside, and the brand ties the cell and the value to this collector.
        unsafe { cx.local().store(self.slot(), value.into().word()) }
    }

    /// Writes the cell and returns what it held, in one step.
    #[inline]
    pub fn swap(&self, cx: Cx<'gc>, value: W) -> W {
        // SAFETY: as in `set`, and the old word comes from this cell.
        unsafe { Self::decode(cx.local().swap(self.slot(), value.into().word())) }
    }

    /// Writes `new` if the cell holds the very word `current`, in one step.
    ///
    /// Returns what the cell held: as `Ok` if it was written, and as `Err` if not.
    #[inline]
    pub fn compare_exchange(&self, cx: Cx<'gc>, current: W, new: W) -> Result<W, W> {
        let (current, new) = (current.into().word(), new.into().word());
        // SAFETY: as in `set`, and either word comes from this cell.
        unsafe {
            match cx.local().compare_exchange(self.slot(), current, new) {
                Ok(previous) => Ok(Self::decode(previous)),
                Err(actual) => Err(Self::decode(actual)),
            }
        }
    }

    /// # Safety
    /// `word` was read from a cell of this type during `'gc`.
    #[inline(always)]
    unsafe fn decode(word: Word) -> W {
        // SAFETY: only a `W` is ever written to such a cell, and the collector keeps it current.
        unsafe { W::from_value(Value::from_word(word)) }
    }

    #[inline(always)]
    fn slot(&self) -> Slot {
        // SAFETY: the word is a slot for as long as the cell is borrowed.
        unsafe { Slot::at(Address::from_ptr(self.word.as_ptr())) }
    }
}

impl<'gc> Cx<'gc> {
    /// Sets every cell to `value`, with one barrier for the range.
    #[inline]
    pub fn fill<W: OneWord<'gc>>(self, cells: &[Atomic<'gc, W>], value: W) {
        if let Some(first) = cells.first() {
            // SAFETY: inside, and the cells are adjacent slots with this collector's brand.
            unsafe { self.local().fill(first.slot(), cells.len(), value.into().word()) }
        }
    }

    /// Sets the cells of `to` to those of `from`, which may overlap, with one barrier for the range.
    ///
    /// # Panics
    /// If the lengths differ.
    #[inline]
    #[track_caller]
    pub fn copy<W: OneWord<'gc>>(self, to: &[Atomic<'gc, W>], from: &[Atomic<'gc, W>]) {
        assert_eq!(from.len(), to.len(), "cannot copy between ranges of different lengths");
        if let (Some(source), Some(target)) = (from.first(), to.first()) {
            // SAFETY: inside, and both are that many adjacent slots with this collector's brand.
            unsafe { self.local().copy(target.slot(), source.slot(), to.len()) }
        }
    }
}

impl<'gc, W: OneWord<'gc> + Default> Default for Atomic<'gc, W> {
    #[inline(always)]
    fn default() -> Self {
        Self::new(W::default())
    }
}

impl<'gc, W: OneWord<'gc> + fmt::Debug> fmt::Debug for Atomic<'gc, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

// SAFETY: it is one word, branded `'gc`, and has no drop.
unsafe impl<'gc, W: Rootable<'gc>> Rootable<'gc> for Atomic<'gc, W> {
    type At<'a> = Atomic<'a, W::At<'a>>;

    #[inline]
    fn trace(&self, tracer: &mut Tracer<'_>) {
        // SAFETY: `Self` is a transparent word.
        unsafe { tracer.word(self) }
    }
}

// SAFETY: the word is inline, and every write to it runs the barrier.
unsafe impl<'gc, W: Rootable<'gc>> Trace<'gc> for Atomic<'gc, W> {
    const SHAPE: &'static Shape = &Shape::Word;
}

// SAFETY: zero is a valid `W`.
unsafe impl<W: Zeroable> Zeroable for Atomic<'_, W> {}
// SAFETY: zero is `None`.
unsafe impl<T: ?Sized> Zeroable for Option<Gc<'_, T>> {}
