//! Weak references, ephemerons, and chains of those.

use std::ptr;

use brickyard_core::{self as core, Layout, Placement};

use super::{HandleKind, Mutator, Object, Slot, Word};
use crate::Error;

static SHORT: Layout = Layout::weak(core::Weakness::Short);
static LONG: Layout = Layout::weak(core::Weakness::Long);
static EPHEMERON: Layout = Layout::linked_ephemeron();

/// When a weak reference is cleared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weakness {
    /// Before its target is finalized.
    Short,
    /// Once not even a finalizer can reach its target.
    Long,
}

impl Mutator {
    /// Allocates an object that refers to `target` without keeping it alive. It may collect.
    ///
    /// # Errors
    /// As for [`alloc`](Self::alloc).
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The word is valid.
    /// 3. The result's payload is never written, and is read only through this mutator's methods.
    pub unsafe fn weak(&self, target: Word, weakness: Weakness) -> Result<Object, Error> {
        let layout = match weakness {
            Weakness::Short => &SHORT,
            Weakness::Long => &LONG,
        };
        // SAFETY: contracts 1 and 2.
        unsafe { self.allocate_holding(layout, [target]) }
    }

    /// Allocates an object that keeps `value` alive for as long as something else keeps `key`
    /// alive, and then forgets both. It may collect.
    ///
    /// # Errors
    /// As for [`alloc`](Self::alloc).
    ///
    /// # Safety
    /// 1. All that [`weak`](Self::weak) asks, for both words.
    pub unsafe fn ephemeron(&self, key: Word, value: Word) -> Result<Object, Error> {
        // SAFETY: contract 1.
        unsafe { self.allocate_holding(&EPHEMERON, [key, value]) }
    }

    /// A weak reference's target or an ephemeron's key; null once it has been cleared.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the object is neither.
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The object is live.
    pub unsafe fn weak_target(&self, weak: Object) -> Result<Word, Error> {
        // SAFETY: contracts 1 and 2.
        unsafe { self.read_weak(weak, &[&SHORT, &LONG, &EPHEMERON], 0) }
            .ok_or(Error::Invalid("the object is not a weak reference or an ephemeron"))
    }

    /// An ephemeron's value; null once it has been cleared.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the object is not an ephemeron.
    ///
    /// # Safety
    /// 1. All that [`weak_target`](Self::weak_target) asks.
    pub unsafe fn ephemeron_value(&self, ephemeron: Object) -> Result<Word, Error> {
        // SAFETY: contract 1.
        unsafe { self.read_weak(ephemeron, &[&EPHEMERON], 1) }
            .ok_or(Error::Invalid("the object is not an ephemeron"))
    }

    /// Replaces an ephemeron's value and returns the old one, atomically. One that has been cleared
    /// stays so, and gives null.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the object is not an ephemeron.
    ///
    /// # Safety
    /// 1. All that [`weak_target`](Self::weak_target) asks.
    /// 2. The word is valid.
    pub unsafe fn swap_ephemeron_value(
        &self,
        ephemeron: Object,
        value: Word,
    ) -> Result<Word, Error> {
        // SAFETY: contracts 1 and 2.
        Ok(unsafe { self.as_ephemeron(ephemeron)?.swap_value(value.0) }.map_or(Word::NULL, Word))
    }

    /// Clears an ephemeron as the death of its key would, which also removes it from its chain.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the object is not an ephemeron.
    ///
    /// # Safety
    /// 1. All that [`weak_target`](Self::weak_target) asks.
    pub unsafe fn clear_ephemeron(&self, ephemeron: Object) -> Result<(), Error> {
        // SAFETY: contract 1.
        unsafe { self.as_ephemeron(ephemeron) }.map(core::Ephemeron::clear)
    }

    /// Makes an ephemeron the first of a *chain*, which is a slot that starts out null, such as a
    /// bucket of a weak table. Each ephemeron keeps the rest of its chain alive, but not their keys.
    ///
    /// Threads may use a chain at once with no lock. The calls skip and unlink the entries that have
    /// been cleared, and none of them collects.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the object is not an ephemeron, or the slot holds something else.
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The slot is valid, and the object is live.
    /// 3. Any chain that the ephemeron has been in is not used again.
    pub unsafe fn chain_push(&self, chain: Slot, ephemeron: Object) -> Result<(), Error> {
        // SAFETY: contracts 1 to 3.
        unsafe { self.as_ephemeron(ephemeron)?.push(self.as_chain(chain)?) };
        Ok(())
    }

    /// A chain's newest entry.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the slot holds neither null nor an ephemeron.
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The slot is valid.
    pub unsafe fn chain_first(&self, chain: Slot) -> Result<Option<Object>, Error> {
        // SAFETY: contracts 1 and 2.
        Ok(unsafe { self.entries(chain) }?.next().map(|entry| Object(entry.object())))
    }

    /// The entry after this one, which may itself have been cleared.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the object is not an ephemeron.
    ///
    /// # Safety
    /// 1. All that [`weak_target`](Self::weak_target) asks.
    pub unsafe fn chain_next(&self, ephemeron: Object) -> Result<Option<Object>, Error> {
        // SAFETY: contract 1.
        Ok(unsafe { self.as_ephemeron(ephemeron) }?.next().map(|entry| Object(entry.object())))
    }

    /// A chain's newest entry with this key. Unlike a walk that reads each key, it does not keep the
    /// others alive through a background cycle.
    ///
    /// # Errors
    /// As for [`chain_first`](Self::chain_first).
    ///
    /// # Safety
    /// 1. All that [`chain_first`](Self::chain_first) asks.
    pub unsafe fn chain_find(&self, chain: Slot, key: Word) -> Result<Option<Object>, Error> {
        // SAFETY: contract 1.
        let found = unsafe { self.entries(chain) }?.find(|entry| entry.has_key(key.0));
        Ok(found.map(|entry| Object(entry.object())))
    }

    /// # Safety
    /// 1. The mutator is inside while the result is used, and the object is live.
    unsafe fn as_ephemeron(&self, object: Object) -> Result<core::Ephemeron<'_>, Error> {
        // SAFETY: contract 1; only `chain_push` writes a link, and only with an ephemeron.
        unsafe {
            self.has_layout(object, &[&EPHEMERON])
                .then(|| core::Ephemeron::new(self.local(), object.0))
        }
        .ok_or(Error::Invalid("the object is not an ephemeron"))
    }

    /// # Safety
    /// 1. The mutator is inside, and the slot is valid.
    unsafe fn as_chain(&self, chain: Slot) -> Result<core::Slot, Error> {
        // SAFETY: contract 1; an aligned address in the heap that a valid slot holds is a live object's.
        unsafe {
            let first = chain.load().as_ptr::<u64>();
            let is_entry = first.is_aligned()
                && self.local().is_in_heap(Word::from_ptr(first).0)
                && Object::from_ptr(first.cast()).is_some_and(|it| self.as_ephemeron(it).is_ok());
            (first.is_null() || is_entry).then(|| chain.to_core())
        }
        .ok_or(Error::Invalid("the chain's slot holds neither null nor an ephemeron"))
    }

    /// Each is found only when it is asked for.
    ///
    /// # Safety
    /// 1. The mutator is inside while the result is used, and the slot is valid.
    unsafe fn entries(
        &self,
        chain: Slot,
    ) -> Result<impl Iterator<Item = core::Ephemeron<'_>>, Error> {
        // SAFETY: contract 1.
        let mut link = unsafe { self.as_chain(chain) }?;
        Ok(std::iter::from_fn(move || {
            // SAFETY: contract 1; the slot is a chain or a link.
            unsafe { core::Ephemeron::first(self.local(), link) }
                .inspect(|entry| link = entry.link())
        }))
    }

    /// # Safety
    /// 1. The mutator is inside, and the object is live.
    unsafe fn has_layout(&self, object: Object, layouts: &[&Layout]) -> bool {
        // SAFETY: contract 1.
        layouts.iter().any(|&layout| ptr::eq(layout, unsafe { self.local().describe(object.0) }.0))
    }

    /// # Safety
    /// 1. The mutator is inside, and the words are valid and fit in the layout.
    unsafe fn allocate_holding<const N: usize>(
        &self,
        layout: &'static Layout,
        mut words: [Word; N],
    ) -> Result<Object, Error> {
        // SAFETY: contract 1; handles carry the words across a collection.
        unsafe {
            let object = match self.allocate_at_once(layout, 0, Placement::Any) {
                Some(object) => object,
                None => {
                    let handles = words.map(|word| self.handle(word, HandleKind::Strong));
                    let object = self.allocate_collecting(layout, 0, Placement::Any)?;
                    words = handles.map(|handle| self.handle_get(&handle));
                    object
                }
            };
            object.as_ptr().cast::<[Word; N]>().write(words);
            Ok(object)
        }
    }

    /// # Safety
    /// 1. The mutator is inside, the object is live, and each layout has a word `index`.
    unsafe fn read_weak(&self, weak: Object, layouts: &[&Layout], index: usize) -> Option<Word> {
        // SAFETY: contract 1.
        unsafe {
            let is_weak = self.has_layout(weak, layouts);
            let read =
                if index == 0 { core::Local::read_weak } else { core::Local::read_ephemeron_value };
            is_weak.then(|| Word(read(self.local(), weak.slot(index).to_core())))
        }
    }
}
