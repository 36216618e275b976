//! A place that may hold a reference.

use super::Word;
use crate::memory::Address;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};

/// An aligned word of memory, always accessed atomically. Stores are `Release` and loads `Acquire`,
/// so whoever reads a reference, the background marker included, sees its object initialised.
///
/// Every access is unsafe for one reason: the memory must still be there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Slot(Address);

impl Slot {
    /// The slot at `address`.
    ///
    /// # Safety
    /// The address is aligned to 8.
    #[inline(always)]
    pub unsafe fn at(address: Address) -> Self {
        Self(address)
    }

    /// The slot that `cell` is.
    #[inline(always)]
    pub fn of(cell: &AtomicU64) -> Self {
        Self(Address::from_ptr(cell))
    }

    /// Where the slot is.
    #[inline(always)]
    pub fn address(self) -> Address {
        self.0
    }

    /// The slot `words` further on.
    #[inline(always)]
    pub(crate) fn offset(self, words: usize) -> Self {
        Self(self.0 + words * 8)
    }

    /// # Safety
    /// The slot's memory is still there.
    #[inline(always)]
    unsafe fn cell<'a>(self) -> &'a AtomicU64 {
        // SAFETY: it is aligned by construction, and is only ever accessed atomically.
        unsafe { AtomicU64::from_ptr(self.0.as_ptr()) }
    }

    /// Reads the slot.
    ///
    /// # Safety
    /// The slot's memory is still there.
    #[inline(always)]
    pub unsafe fn load(self) -> Word {
        // SAFETY: the caller's promise.
        Word::new(unsafe { self.cell() }.load(Acquire))
    }

    /// # Safety
    /// The slot's memory is still there.
    #[inline(always)]
    pub(crate) unsafe fn store(self, word: Word) {
        // SAFETY: the caller's promise.
        unsafe { self.cell() }.store(word.get(), Release);
    }

    /// # Safety
    /// The slot's memory is still there.
    #[inline(always)]
    pub(crate) unsafe fn swap(self, word: Word) -> Word {
        // SAFETY: the caller's promise.
        Word::new(unsafe { self.cell() }.swap(word.get(), AcqRel))
    }

    /// # Safety
    /// The slot's memory is still there.
    #[inline(always)]
    pub(crate) unsafe fn compare_exchange(self, old: Word, new: Word) -> Result<Word, Word> {
        // SAFETY: the caller's promise.
        let result = unsafe { self.cell() }.compare_exchange(old.get(), new.get(), AcqRel, Acquire);
        result.map(Word::new).map_err(Word::new)
    }
}
