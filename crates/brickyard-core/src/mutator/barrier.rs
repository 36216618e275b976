//! The write barrier, and the read barrier of weak references.
//!
//! After a store, the card over the slot is set if the target is younger than the slot. Both
//! happen inside the heap, so no collection can come between them.
//!
//! While background marking runs, the word that a store overwrites is passed to `shade` first, so
//! everything that was reachable at the snapshot gets marked. A weak target is shaded when it is
//! read, because the snapshot did not count it. `marking` changes only in a pause.

use crate::heap::Inside;
use crate::memory::Address;
use crate::object::{Slot, Word};
use crate::tables::{CardTable, Plane, Youth, YouthTable};
use std::cell::Cell;

/// A pause must scan every card, so stores bring one on as allocation does. They are counted this many
/// at a time.
pub const CARDS_AT_ONCE: usize = 256;

/// What the barrier seldom needs of its thread.
pub trait SlowPaths: Copy {
    /// `word`, which points into gen2, was in `slot` while marking ran.
    fn shade(self, slot: Slot, word: Word);
    /// [`CARDS_AT_ONCE`] more cards have been set.
    fn count_cards(self);
}

/// One mutator's copy of what the barrier needs.
#[repr(C)]
pub struct Barrier {
    pub marking: Cell<bool>,
    youth: YouthTable,
    cards: CardTable,
    /// Cards set since they were last counted.
    uncounted: Cell<usize>,
}

impl Barrier {
    pub fn new(youth: YouthTable, cards: CardTable) -> Self {
        Self { marking: Cell::new(false), youth, cards, uncounted: Cell::new(0) }
    }

    /// # Safety
    /// The slot's memory is there.
    #[inline(always)]
    pub unsafe fn store(&self, _: Inside, slot: Slot, word: Word, slow: impl SlowPaths) {
        // SAFETY: the caller's promise.
        unsafe {
            if self.marking.get() {
                // If another store comes between, it has read this word too, or a later one.
                self.shade_if_old(slot, slot.load(), |slot, old| slow.shade(slot, old));
            }
            slot.store(word);
        }
        self.note_store(slot.address(), word, slow);
    }

    /// # Safety
    /// The slot's memory is there.
    #[inline]
    pub unsafe fn swap(&self, _: Inside, slot: Slot, word: Word, slow: impl SlowPaths) -> Word {
        // SAFETY: the caller's promise.
        let old = unsafe { slot.swap(word) };
        self.note_exchange(slot, old, word, slow);
        old
    }

    /// # Safety
    /// The slot's memory is there.
    #[inline]
    pub unsafe fn compare_exchange(
        &self,
        _: Inside,
        slot: Slot,
        old: Word,
        new: Word,
        slow: impl SlowPaths,
    ) -> Result<Word, Word> {
        // SAFETY: the caller's promise.
        unsafe { slot.compare_exchange(old, new) }
            .inspect(|_| self.note_exchange(slot, old, new, slow))
    }

    /// Passes on what has been loaded from a weak object's slot.
    #[inline]
    pub fn read_weak(
        &self,
        _: Inside,
        slot: Slot,
        target: Word,
        shade: impl FnOnce(Slot, Word),
    ) -> Word {
        if self.marking.get() {
            self.shade_if_old(slot, target, shade);
        }
        target
    }

    #[inline(always)]
    fn note_exchange(&self, slot: Slot, old: Word, new: Word, slow: impl SlowPaths) {
        if self.marking.get() {
            self.shade_if_old(slot, old, |slot, old| slow.shade(slot, old));
        }
        self.note_store(slot.address(), new, slow);
    }

    /// Whatever is young was made after the snapshot, and needs no marking.
    #[inline(always)]
    fn shade_if_old(&self, slot: Slot, word: Word, shade: impl FnOnce(Slot, Word)) {
        if self.youth.of(word.address()).is_gen2() {
            shade(slot, word);
        }
    }

    /// Odd words are not ruled out: in a conservative object they may be interior pointers, and
    /// a needless card does no harm.
    #[inline(always)]
    fn note_store(&self, slot: Address, word: Word, slow: impl SlowPaths) {
        if slot.region() == word.address().region() {
            return;
        }
        let (target, holder) = (self.youth.of(word.address()), self.youth.of(slot));
        if target > holder && holder != Youth::NONE {
            self.set_card(Plane::for_target(target), slot, slow);
        }
    }

    #[inline(never)]
    fn set_card(&self, plane: Plane, slot: Address, slow: impl SlowPaths) {
        if !self.cards.is_set(plane, slot) {
            self.cards.set(plane, slot);
            self.uncounted.set((self.uncounted.get() + 1) % CARDS_AT_ONCE);
            if self.uncounted.get() == 0 {
                slow.count_cards();
            }
        }
    }
}
