//! Stores into objects. None of them collects.

use super::{Mutator, Slot, Word};

impl Mutator {
    /// Stores `word` through the barrier, with release ordering. Every store to a reference slot
    /// needs it, whatever is stored, since it also looks at what was there.
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The slot is valid, and is not a weak reference's or an ephemeron's.
    /// 3. The word is valid.
    #[inline(always)]
    pub unsafe fn store(&self, slot: Slot, word: Word) {
        // SAFETY: contracts 1 to 3.
        unsafe { self.local().store(slot.to_core(), word.0) }
    }

    /// Stores `word` and returns what was there, atomically.
    ///
    /// # Safety
    /// 1. All that [`store`](Self::store) asks.
    #[inline]
    pub unsafe fn swap(&self, slot: Slot, word: Word) -> Word {
        // SAFETY: contract 1.
        Word(unsafe { self.local().swap(slot.to_core(), word.0) })
    }

    /// Stores `new` if the slot holds `old`, atomically.
    ///
    /// # Errors
    /// What the slot held instead.
    ///
    /// # Safety
    /// 1. All that [`store`](Self::store) asks.
    #[inline]
    pub unsafe fn compare_exchange(&self, slot: Slot, old: Word, new: Word) -> Result<Word, Word> {
        // SAFETY: contract 1.
        unsafe { self.local().compare_exchange(slot.to_core(), old.0, new.0) }
            .map(Word)
            .map_err(Word)
    }

    /// Stores `word` in `count` slots in a row.
    ///
    /// # Safety
    /// 1. All that [`store`](Self::store) asks, for each slot.
    pub unsafe fn fill(&self, first: Slot, count: usize, word: Word) {
        // SAFETY: contract 1.
        unsafe { self.local().fill(first.to_core(), count, word.0) }
    }

    /// Copies `count` slots in a row. The ranges may overlap.
    ///
    /// # Safety
    /// 1. All that [`store`](Self::store) asks, for each slot and the word that it gets.
    /// 2. The slots that are read are valid.
    pub unsafe fn copy(&self, to: Slot, from: Slot, count: usize) {
        // SAFETY: contracts 1 and 2.
        unsafe { self.local().copy(to.to_core(), from.to_core(), count) }
    }
}
