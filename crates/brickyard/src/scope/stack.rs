//! Where a scope keeps the values of its handles.
//!
//! The free slots form a stack, so a recursion uses the same few again and again, and yet handles
//! may be dropped in any order. A pause reads `chunks` and each slot's `list` and `value`. The
//! owner changes those only inside the heap, except that it may clear a `list` at any time.

use std::cell::{Cell, RefCell, UnsafeCell};
use std::mem::{self, MaybeUninit};
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use brickyard_core::{Address, RootSource, RootVisitor};

use crate::Rootable;
use crate::trace::list_rooted;

const SLOTS_PER_CHUNK: usize = 64;

/// The room in a slot, which fills a cache line.
type Room = [u64; 5];
type Chunk = [Slot; SLOTS_PER_CHUNK];
type List = unsafe fn(Address, &mut RootVisitor);

pub(super) const fn fits_in_slot<T>() -> bool {
    size_of::<T>() <= size_of::<Room>() && align_of::<T>() <= align_of::<Room>()
}

pub(super) struct Slot {
    /// The value's `List`, or null while the slot is free.
    list: AtomicPtr<()>,
    next_free: Cell<Option<NonNull<Slot>>>,
    stack: NonNull<HandleStack>,
    value: UnsafeCell<MaybeUninit<Room>>,
}

impl Slot {
    #[inline(always)]
    pub(super) fn value<T>(&self) -> *mut T {
        self.value.get().cast()
    }

    #[inline(always)]
    pub(super) fn stack(&self) -> &HandleStack {
        // SAFETY: the stack owns its slots, and does not move.
        unsafe { self.stack.as_ref() }
    }

    /// Another slot, with a clone of this one's value.
    ///
    /// # Safety
    /// It holds a `T`, and its owner is inside the heap.
    #[inline(always)]
    pub(super) unsafe fn duplicate<T: Clone>(&self) -> &Self {
        // SAFETY: the clone has the same type, and so the same `List`.
        unsafe { self.stack().fill((*self.value::<T>()).clone(), self.list.load(Relaxed)) }
    }

    /// Frees the slot. Its bytes stay until the next `push`, so a pause may still be using them.
    ///
    /// # Safety
    /// It is in use, and this is its stack's thread.
    #[inline(always)]
    pub(super) unsafe fn release(&self) {
        self.list.store(ptr::null_mut(), Relaxed);
        self.stack().add_free(self);
    }

    fn is_free(&self) -> bool {
        self.list.load(Relaxed).is_null()
    }
}

/// Lives in an `Arc`, as its slots point back at it.
pub(super) struct HandleStack {
    free: Cell<Option<NonNull<Slot>>>,
    /// Each comes from a `Box`.
    chunks: RefCell<Vec<NonNull<Chunk>>>,
    /// The owner, which outlives every handle.
    pub(super) mutator: NonNull<brickyard_core::Local>,
}

// SAFETY: the values are `Send`. Another thread only ever visits the stack, in a pause.
unsafe impl Send for HandleStack {}
// SAFETY: as above; see the head of this file for what the owner may do meanwhile.
unsafe impl Sync for HandleStack {}

impl HandleStack {
    pub(super) fn new(mutator: &brickyard_core::Local) -> Self {
        Self { free: Cell::new(None), chunks: RefCell::default(), mutator: mutator.into() }
    }

    /// # Safety
    /// The owner is inside the heap that `'gc` brands, and a `T` [fits](fits_in_slot).
    #[inline(always)]
    pub(super) unsafe fn push<'gc, T: Rootable<'gc>>(&self, value: T) -> &Slot {
        // SAFETY: the function is the one for the value's type.
        unsafe { self.fill(value, list_rooted::<T> as List as *mut ()) }
    }

    /// # Safety
    /// As for `push`, and `list` is the `List` of a `T`.
    #[inline(always)]
    unsafe fn fill<T>(&self, value: T, list: *mut ()) -> &Slot {
        // SAFETY: a free slot lies in one of the chunks, and only wholly free chunks are dropped.
        let slot = unsafe { self.free.get().unwrap_or_else(|| self.grow()).as_ref() };
        self.free.set(slot.next_free.get());
        // SAFETY: it fits, and no pause is running.
        unsafe { slot.value::<T>().write(value) };
        // The handshake orders this and the value before the next pause.
        slot.list.store(list, Relaxed);
        slot
    }

    #[inline(always)]
    fn add_free(&self, slot: &Slot) {
        slot.next_free.set(self.free.replace(Some(slot.into())));
    }

    #[cold]
    fn grow(&self) -> NonNull<Slot> {
        let chunk: &Chunk = Box::leak(Box::new(std::array::from_fn(|_| Slot {
            list: AtomicPtr::default(),
            next_free: Cell::new(None),
            stack: self.into(),
            value: UnsafeCell::new(MaybeUninit::uninit()),
        })));
        self.chunks.borrow_mut().push(chunk.into());
        chunk.iter().rev().for_each(|slot| self.add_free(slot));
        NonNull::from(&chunk[0])
    }

    /// Drops the chunks that are not in use, which every pause would otherwise look through.
    ///
    /// # Safety
    /// The owner is inside the heap.
    pub(super) unsafe fn trim(&self) {
        let mut chunks = self.chunks.borrow_mut();
        if chunks.len() <= 4 {
            return;
        }
        self.free.set(None);
        chunks.retain(|chunk| {
            // SAFETY: the chunk is ours.
            let slots = unsafe { chunk.as_ref() };
            let is_used = !slots.iter().all(Slot::is_free);
            if is_used {
                slots.iter().filter(|slot| slot.is_free()).for_each(|slot| self.add_free(slot));
            } else {
                // SAFETY: it came from a `Box`, and no handle, list or pause refers to it.
                drop(unsafe { Box::from_raw(chunk.as_ptr()) });
            }
            is_used
        });
    }
}

// SAFETY: each value is listed by its own type's function. While the owner is outside, it neither
// writes a slot's value, nor drops one, nor frees a chunk.
unsafe impl RootSource for HandleStack {
    fn visit(&self, roots: &mut RootVisitor) {
        // SAFETY: the owner is stopped or outside, and so is not using the list of chunks.
        let chunks = unsafe { &*self.chunks.as_ptr() };
        // SAFETY: the chunks are ours.
        for slot in chunks.iter().flat_map(|chunk| unsafe { chunk.as_ref() }) {
            // SAFETY: `push` stored a `List`, and `None` of a function is null.
            let list = unsafe { mem::transmute::<*mut (), Option<List>>(slot.list.load(Relaxed)) };
            if let Some(list) = list {
                // SAFETY: it was made for the value.
                unsafe { list(Address::from_ptr(slot.value::<Room>()), roots) }
            }
        }
    }
}

impl Drop for HandleStack {
    fn drop(&mut self) {
        for chunk in self.chunks.take() {
            // SAFETY: it came from a `Box`. The values of forgotten handles leak.
            drop(unsafe { Box::from_raw(chunk.as_ptr()) });
        }
    }
}
