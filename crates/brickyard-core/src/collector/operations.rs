//! What a mutator does with objects while it is inside the heap.

use super::inspect::inspect;
use super::local::Local;
use crate::collect::background::object_to_shade;
use crate::control::Engine;
use crate::heap::{Inside, Walk};
use crate::memory::WORD;
use crate::mutator::barrier::{CARDS_AT_ONCE, SlowPaths};
use crate::mutator::{Finalize, FinalizerClosure, Handle, HandleKind, OnDeath, depth};
use crate::object::{Layout, Object, Slot, Word};
use crate::tables::{Descriptor, Youth};
use std::sync::atomic::Ordering::Acquire;
use std::sync::atomic::fence;

/// How many shaded objects a thread gathers before it hands them to the marker.
const SHADED_PACKET: usize = 256;

impl SlowPaths for &Local {
    #[inline(never)]
    fn shade(self, slot: Slot, word: Word) {
        // SAFETY: the barrier calls this inside the heap, while marking, for a word in gen2.
        let object = unsafe { object_to_shade(Inside::assume(), &self.engine.heaps, slot, word) };
        if let Some(object) = object {
            self.shade_object(object);
        }
    }

    fn count_cards(self) {
        if self.engine.budget.charge_cards(CARDS_AT_ONCE) {
            self.thread.gate.ask_attention();
        }
    }
}

impl Local {
    fn shade_object(&self, object: Object) {
        let shaded = &mut self.thread.buffers.borrow_mut().shaded;
        if shaded.last() != Some(&object) {
            shaded.push(object);
        }
        if shaded.len() >= SHADED_PACKET {
            self.engine.background.marking.shade(&self.engine.heaps.space, shaded);
        }
    }

    /// Stores through the barrier.
    ///
    /// # Safety
    /// The mutator is inside; the slot is valid, and is one that its layout names if it is in the
    /// heap; and a precise slot is given no reference but to one of this collector's objects.
    #[inline(always)]
    pub unsafe fn store(&self, slot: Slot, word: Word) {
        // SAFETY: the caller's promise.
        unsafe { self.thread.barrier.store(Inside::assume(), slot, word, self) }
    }

    /// Swaps through the barrier.
    ///
    /// # Safety
    /// As for [`Local::store`].
    #[inline]
    pub unsafe fn swap(&self, slot: Slot, word: Word) -> Word {
        // SAFETY: the caller's promise.
        unsafe { self.thread.barrier.swap(Inside::assume(), slot, word, self) }
    }

    /// Compares and swaps through the barrier.
    ///
    /// # Safety
    /// As for [`Local::store`].
    #[inline]
    pub unsafe fn compare_exchange(&self, slot: Slot, old: Word, new: Word) -> Result<Word, Word> {
        // SAFETY: the caller's promise.
        unsafe { self.thread.barrier.compare_exchange(Inside::assume(), slot, old, new, self) }
    }

    /// Stores `word` in `count` slots in a row.
    ///
    /// # Safety
    /// As for [`Local::store`], for each of them.
    pub unsafe fn fill(&self, first: Slot, count: usize, word: Word) {
        // SAFETY: each index names one of the slots that `store` may be given.
        (0..count).for_each(|index| unsafe { self.store(first.offset(index), word) });
    }

    /// Copies `count` slots in a row; the ranges may overlap.
    ///
    /// # Safety
    /// As for [`Local::store`], for each of them.
    pub unsafe fn copy(&self, to: Slot, from: Slot, count: usize) {
        // SAFETY: each index names a valid slot in both ranges.
        let copy_one = |index| unsafe { self.store(to.offset(index), from.offset(index).load()) };
        if to <= from { (0..count).for_each(copy_one) } else { (0..count).rev().for_each(copy_one) }
    }

    /// Reads a weak reference's target or an ephemeron's key.
    ///
    /// # Safety
    /// The mutator is inside, and the slot is a live weak object's first.
    #[inline]
    pub unsafe fn read_weak(&self, slot: Slot) -> Word {
        let mut is_dead = false;
        // SAFETY: the caller's promise.
        let key = unsafe {
            self.thread.barrier.read_weak(Inside::assume(), slot, slot.load(), |slot, key| {
                is_dead = self.clear_if_dead(slot, key);
                if !is_dead {
                    self.shade(slot, key);
                }
            })
        };
        if is_dead { Word::NULL } else { key }
    }

    /// Reads an ephemeron's value, which keeps the value alive but not the key.
    ///
    /// # Safety
    /// The mutator is inside, and the slot is a live ephemeron's second.
    #[inline]
    pub unsafe fn read_ephemeron_value(&self, slot: Slot) -> Word {
        // SAFETY: the caller's promise; the key lies before the value, and is cleared after it.
        unsafe {
            self.peek_key(Slot::at(slot.address() - WORD));
            let shade = |slot, value| self.shade(slot, value);
            self.thread.barrier.read_weak(Inside::assume(), slot, slot.load(), shade)
        }
    }

    /// Reads a key without keeping it alive, after clearing it if the cycle is about to.
    ///
    /// # Safety
    /// As for [`Local::read_weak`].
    #[inline]
    pub(super) unsafe fn peek_key(&self, slot: Slot) -> Word {
        let mut is_dead = false;
        // SAFETY: the caller's promise.
        let key = unsafe {
            let check = |slot, key| is_dead = self.clear_if_dead(slot, key);
            self.thread.barrier.read_weak(Inside::assume(), slot, slot.load(), check)
        };
        if is_dead { Word::NULL } else { key }
    }

    /// Clears a weak object now, if the cycle is about to, and says whether it did.
    ///
    /// # Safety
    /// Marking is running, the mutator is inside, and `key` is from a live weak object's first slot.
    #[inline(never)]
    unsafe fn clear_if_dead(&self, slot: Slot, key: Word) -> bool {
        let Engine { heaps, background, .. } = &*self.engine;
        let weak = Object::referred_to_by(slot.address().into());
        !key.is_immediate()
            && !heaps.space.background_marks.is_marked(Object::referred_to_by(key).start())
            // SAFETY: it is live, and the barrier passes on only keys in gen2.
            && unsafe { background.marking.clear_if_dead(Inside::assume(), weak) }
    }

    /// A 24-bit hash that stays with the object when it moves.
    ///
    /// # Safety
    /// The mutator is inside, and the object is this collector's.
    #[inline]
    pub unsafe fn identity_hash(&self, object: Object) -> u32 {
        let fresh = || {
            let state =
                self.hash_state.get().wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            self.hash_state.set(state);
            (state >> 40) as u32
        };
        match self.engine.heaps.space.slab_of(object) {
            // It never moves, so its address serves.
            Some(_) => {
                (object.address().get().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40).max(1) as u32
            }
            // SAFETY: it is there, and is in no slab, so it has a header.
            None => unsafe { object.hash_or(fresh) },
        }
    }

    /// The layout of any object, and the size of its payload.
    ///
    /// # Safety
    /// The mutator is inside, and the object is this collector's.
    #[inline]
    pub unsafe fn describe(&self, object: Object) -> (&Layout, usize) {
        // SAFETY: the object is there, and we hold its collector.
        let (layout, span) = unsafe { self.engine.heaps.space.describe(object) };
        (layout, span.end - object.address())
    }

    /// Whether the word is a reference into the heap, if it is in a precise slot.
    #[inline]
    pub fn is_in_heap(&self, word: Word) -> bool {
        self.engine.heaps.space.youth_of(word) != Youth::NONE
    }

    /// The object's generation; 2 for an immortal one.
    ///
    /// # Safety
    /// The mutator is inside.
    pub unsafe fn generation(&self, object: Object) -> u8 {
        self.engine.heaps.space.youth.of(object.address()).generation() as u8
    }

    /// Makes a handle.
    ///
    /// # Safety
    /// The mutator is inside, and a reference in `word` is to one of this collector's objects.
    #[inline]
    pub unsafe fn handle(&self, word: Word, kind: HandleKind) -> Handle {
        let handles = &self.engine.handles;
        self.thread.handles.make(handles, word, kind, || self.mind_side_memory(handles.young()[0]))
    }

    /// Whether the handle is this collector's.
    #[inline(always)]
    pub fn owns(&self, handle: &Handle) -> bool {
        self.engine.handles.owns(handle)
    }

    /// Changes what a handle and its clones hold.
    ///
    /// # Safety
    /// As for [`Local::handle`], and the handle is this collector's.
    #[inline]
    pub unsafe fn set_handle(&self, handle: &Handle, word: Word) {
        let Engine { heaps, handles, .. } = &*self.engine;
        let shade = |old: Word| {
            if heaps.space.youth_of(old).is_gen2() {
                self.shade_object(Object::referred_to_by(old));
            }
        };
        let on_dirty = || self.mind_side_memory(handles.young()[0]);
        // SAFETY: the caller's promise.
        unsafe { handles.set(Inside::assume(), handle, word, shade, on_dirty) }
    }

    /// Has `finalizer` called once, after the object has become unreachable.
    ///
    /// # Safety
    /// The mutator is inside, and the object is this collector's.
    pub unsafe fn add_finalizer(&self, object: Object, finalizer: FinalizerClosure) {
        self.on_finalization(object, Finalize::Closure(finalizer));
    }

    /// The same for a function that the collector's [`Caller`](super::Caller) knows how to call. If
    /// the data `is_traced`, it is like a root until then.
    ///
    /// # Safety
    /// As for [`Local::add_finalizer`], and a traced reference is to one of this collector's objects.
    #[inline]
    pub unsafe fn add_call(&self, object: Object, function: usize, data: Word, is_traced: bool) {
        let action = match is_traced && self.is_in_heap(data) {
            true => Finalize::CallWith(function, data),
            false => Finalize::Call(function, data),
        };
        self.on_finalization(object, action);
    }

    /// Counts `bytes` outside the heap towards collection, until the object dies.
    ///
    /// # Safety
    /// The mutator is inside, and the object is this collector's.
    pub unsafe fn declare_external(&self, object: Object, bytes: usize) {
        // Beyond any machine's memory, and far enough from overflowing a sum.
        let bytes = bytes.min(1 << 44);
        self.on_death(object, OnDeath::External(bytes));
        self.engine.finalization.count_external(bytes);
        if self.engine.budget.charge_external(bytes) {
            self.thread.gate.ask_attention();
        }
    }

    /// Whether a failed allocation should be given up, as full collections have been gaining only
    /// scraps. It says so once for every few of them.
    pub fn take_thrashing(&self) -> bool {
        self.engine.shortage.take_thrashing()
    }

    /// Says that a table has let go of `bytes` of weak objects, because they were cleared.
    pub fn note_cleared_weak(&self, bytes: usize) {
        self.engine.budget.note_cleared_weak(bytes);
    }

    /// The object whose payload `word` points into, which may be dead but not yet reclaimed.
    ///
    /// Memory that other threads may be allocating in or sweeping cannot be walked beside them, so
    /// for an address there this stops the world briefly; inside a second heap, it finds nothing.
    ///
    /// # Safety
    /// The mutator is inside, and could leave once `may_leave` has agreed: this call then does so,
    /// and enters again.
    #[inline]
    pub unsafe fn find_object(
        &self,
        word: Word,
        may_leave: impl FnOnce() -> bool,
    ) -> Option<Object> {
        if self.engine.heaps.space.map.get(word.address()) == Descriptor::Nothing {
            return None;
        }
        // SAFETY: the caller's promise.
        unsafe { self.find_in_heap(word, may_leave) }
    }

    /// # Safety
    /// As for [`Local::find_object`].
    #[inline(never)]
    unsafe fn find_in_heap(&self, word: Word, may_leave: impl FnOnce() -> bool) -> Option<Object> {
        let (space, address) = (&self.engine.heaps.space, word.address());
        // The youth is read first. A young region stays as it is until a pause, and so does an old
        // one that has been swept; any other may be freed and used again at any moment.
        let youth = space.youth.of(address);
        // Pairs with the fence in `Generations::enrol`.
        fence(Acquire);
        let (head, descriptor) = space.map.head(address);
        let is_steady = match youth {
            Youth::NONE if descriptor != Descriptor::Immortal => return None,
            Youth::NONE | Youth::GEN1 | Youth::SETTLED => true,
            Youth::GEN0 if descriptor == Descriptor::Nothing => return None,
            Youth::GEN0 => descriptor != Descriptor::Moving,
            _ if space.region(head).swept_in() != space.sweep_number() => false,
            // The descriptor is read again, now that the region is known to stay.
            _ if self.engine.heaps.generations.is_pretenuring() => {
                matches!(space.map.get(address), Descriptor::Slabs | Descriptor::Block { .. })
            }
            _ => true,
        };
        // SAFETY: a steady region is walkable; otherwise we leave, as `find_object` may.
        let object = unsafe {
            if is_steady {
                Walk::beside_mutators(space).object_at(address)
            } else {
                self.find_in_pause(word, may_leave)
            }
        }?;
        self.engine
            .background
            .may_use(space, object, || self.shade_object(object))
            .then_some(object)
    }

    /// # Safety
    /// As for [`Local::find_object`].
    unsafe fn find_in_pause(&self, word: Word, may_leave: impl FnOnce() -> bool) -> Option<Object> {
        // SAFETY: we leave only once `may_leave` agrees, and the handle carries the object across the pauses.
        unsafe {
            if depth::is_nested() || !may_leave() {
                return None;
            }
            self.leave();
            let handle = inspect(&self.engine, |view| view.keep_object_at(word.address()));
            self.enter_quietly();
            Some(Object::referred_to_by(handle?.get()))
        }
    }
}
