//! Changing ephemerons, and chaining those that have a link.
//!
//! A link is an ordinary slot, and whoever walks a chain unlinks the cleared entries that it meets.
//! That needs no lock: entries are added only at the head, and one that is cleared stays so. When two
//! threads unlink neighbours, the worst that happens is that one of those stays for the next walk.

use super::local::Local;
use crate::object::{Object, Slot, Word};

/// A live ephemeron in the hands of a mutator, for as long as that stays inside.
#[derive(Clone, Copy)]
pub struct Ephemeron<'a> {
    local: &'a Local,
    object: Object,
}

impl<'a> Ephemeron<'a> {
    /// # Safety
    /// The mutator is inside while this is used, and the object is one of its collector's live
    /// ephemerons, with a link. So is whatever that link leads to.
    #[inline]
    pub unsafe fn new(local: &'a Local, object: Object) -> Self {
        Self { local, object }
    }

    /// The object.
    #[inline]
    pub fn object(self) -> Object {
        self.object
    }

    /// The slot that refers to the rest of its chain.
    #[inline]
    pub fn link(self) -> Slot {
        self.object.slot(2)
    }

    /// The key, for comparing only: this does not keep it alive. Null if it is or was about to be cleared.
    #[inline]
    fn peek_key(self) -> Word {
        // SAFETY: the mutator is inside, and it is a live ephemeron.
        unsafe { self.local.peek_key(self.object.slot(0)) }
    }

    /// Replaces the value and returns the old one, unless it has been cleared.
    ///
    /// # Safety
    /// A reference in `value` is to one of this collector's objects.
    pub unsafe fn swap_value(self, value: Word) -> Option<Word> {
        // From here on no cycle clears it before we leave, so the old value is one that is kept.
        if self.peek_key() == Word::NULL {
            return None;
        }
        // SAFETY: the mutator is inside, and these are the slots of a live ephemeron.
        unsafe {
            let old = self.local.swap(self.object.slot(1), value);
            // The swap pairs with the one in `clear`: either that removes our value, or we see its key.
            if self.object.slot(0).load() == Word::NULL {
                self.object.slot(1).store(Word::NULL);
                return None;
            }
            Some(old)
        }
    }

    /// Clears it, as the death of its key would. Neither word needs shading: a thread that has either
    /// got it through the read barrier.
    pub fn clear(self) {
        // If the value is dead already, it must go before the key does.
        self.peek_key();
        // SAFETY: these are the slots of a live ephemeron.
        unsafe {
            self.object.slot(0).store(Word::NULL);
            self.object.slot(1).swap(Word::NULL);
        }
    }

    /// Makes it the first of the chain that `head` refers to.
    ///
    /// # Safety
    /// As for [`Ephemeron::first`], and no other thread uses a chain that this is in.
    pub unsafe fn push(self, head: Slot) {
        // SAFETY: the mutator is inside, both are slots, and all that they get are live ephemerons.
        unsafe {
            loop {
                let first = Self::first(self.local, head).map_or(Word::NULL, |it| it.object.into());
                self.local.store(self.link(), first);
                if self.local.compare_exchange(head, first, self.object.into()).is_ok() {
                    return;
                }
            }
        }
    }

    /// The first that has not been cleared, of those that `link` leads to.
    ///
    /// # Safety
    /// The mutator is inside while the result is used. The slot is one that it may store to, and holds
    /// null or such an ephemeron as [`Ephemeron::new`] asks for.
    #[inline]
    pub unsafe fn first(local: &'a Local, link: Slot) -> Option<Self> {
        // SAFETY: each slot that is read is the caller's or a link, and so holds null or an ephemeron.
        unsafe {
            let at = |word: Word| {
                (word != Word::NULL).then(|| Self::new(local, Object::referred_to_by(word)))
            };
            let first = link.load();
            let mut next = first;
            while let Some(cleared) = at(next).filter(|entry| entry.peek_key() == Word::NULL) {
                next = cleared.link().load();
            }
            if next != first {
                _ = local.compare_exchange(link, first, next);
            }
            at(next)
        }
    }

    /// The next in its chain that has not been cleared.
    #[inline]
    pub fn next(self) -> Option<Self> {
        // SAFETY: the mutator is inside, and a link holds null or such an ephemeron.
        unsafe { Self::first(self.local, self.link()) }
    }

    /// Whether it has this key. Unlike reading its key, this keeps no other one alive.
    #[inline]
    pub fn has_key(self, key: Word) -> bool {
        self.peek_key() == key
    }
}
