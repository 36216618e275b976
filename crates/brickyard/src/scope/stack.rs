//! Where a scope keeps the values of its handles.
//!
//! The free slots form a stack, so a recursion uses the same few again and again, and yet handles
//! may be dropped in any order. A pause reads `chunks` and each slot's `list` and `value`. The
//! owner changes those only inside the heap, except that it may clear a `list` at any time.
//!
//! When a scope has many chunks, it puts them to rest: each becomes a root source of its own, which
//! pauses leave alone once its values are old. Its slots are then neither taken nor freed until it is
//! woken, and those in use have the chunk's address, made odd, in place of their `next_free`.

use std::cell::{Cell, RefCell, UnsafeCell};
use std::collections::{BTreeMap, BTreeSet};
use std::mem::{self, MaybeUninit};
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use brickyard_core::{Address, RestingRegistration, RootSource, RootVisitor};

use crate::Rootable;
use crate::mutator::Inside;
use crate::trace::list_rooted;

const SLOTS_PER_CHUNK: usize = 64;
/// With more chunks than this, a scope asks for its next safepoint to put them to rest.
const MOST_AWAKE: usize = 128;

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
        if let Some(marker) = self.next_free.get().filter(|marker| marker.addr().get() % 2 == 1) {
            // SAFETY: the marker is one byte into a resting chunk of this thread's stack.
            unsafe { self.stack().wake_anywhere(marker.byte_sub(1).cast()) };
        }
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
    /// Those that are awake. Each comes from a `Box`.
    chunks: RefCell<Vec<NonNull<Chunk>>>,
    resting: RefCell<BTreeMap<NonNull<Chunk>, RestingRegistration>>,
    /// The resting ones that are worth waking for their free slots.
    roomy: RefCell<BTreeSet<NonNull<Chunk>>>,
    /// The owner, which outlives every handle.
    pub(super) mutator: NonNull<brickyard_core::Local>,
}

// SAFETY: the values are `Send`. Another thread only ever visits the stack, in a pause.
unsafe impl Send for HandleStack {}
// SAFETY: as above; see the head of this file for what the owner may do meanwhile.
unsafe impl Sync for HandleStack {}

impl HandleStack {
    pub(super) fn new(mutator: &brickyard_core::Local) -> Self {
        let (free, chunks, resting, roomy) = Default::default();
        Self { free, chunks, resting, roomy, mutator: mutator.into() }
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
        let roomy = self.roomy.borrow().first().copied();
        if let Some(chunk) = roomy {
            // SAFETY: only `fill` calls this, inside the heap.
            unsafe { self.wake(chunk) };
            return self.free.get().expect("the chunk had room");
        }
        let chunk: &Chunk = Box::leak(Box::new(std::array::from_fn(|_| Slot {
            list: AtomicPtr::default(),
            next_free: Cell::new(None),
            stack: self.into(),
            value: UnsafeCell::new(MaybeUninit::uninit()),
        })));
        self.add_awake(chunk);
        NonNull::from(&chunk[0])
    }

    fn add_awake(&self, chunk: &Chunk) {
        for slot in chunk.iter().rev() {
            if slot.is_free() { self.add_free(slot) } else { slot.next_free.set(None) }
        }
        let mut chunks = self.chunks.borrow_mut();
        chunks.push(chunk.into());
        if chunks.len() > MOST_AWAKE {
            // SAFETY: the owner outlives its scope.
            unsafe { self.mutator.as_ref() }.ask_to_yield();
        }
    }

    /// # Safety
    /// The owner is inside the heap, and the chunk is one of its resting ones.
    unsafe fn wake(&self, chunk: NonNull<Chunk>) {
        self.roomy.borrow_mut().remove(&chunk);
        self.resting.borrow_mut().remove(&chunk);
        // SAFETY: the chunk is ours.
        self.add_awake(unsafe { chunk.as_ref() });
    }

    /// # Safety
    /// This is the owner's thread, and the chunk is one of its resting ones.
    #[cold]
    unsafe fn wake_anywhere(&self, chunk: NonNull<Chunk>) {
        // SAFETY: the owner outlives its scope, and is inside once it has entered if it had to.
        unsafe {
            let mutator = self.mutator.as_ref();
            let _inside = (!mutator.is_inside()).then(|| Inside::enter(mutator));
            self.wake(chunk);
        }
    }

    /// # Safety
    /// The owner is inside the heap, the chunk is ours, and none of its slots is on the free stack.
    unsafe fn rest(&self, chunk: NonNull<Chunk>) {
        // SAFETY: the chunk is ours. It changes only once it is woken, which ends the registration; and
        // `list_rooted` says if a value is restless.
        unsafe {
            let marker = chunk.byte_add(1).cast();
            let used = chunk.as_ref().iter().filter(|slot| !slot.is_free());
            let used = used.inspect(|slot| slot.next_free.set(Some(marker))).count();
            if used <= SLOTS_PER_CHUNK * 3 / 4 {
                self.roomy.borrow_mut().insert(chunk);
            }
            let source = Box::new(RestingChunk(Address::from_ptr(chunk.as_ptr())));
            let registration =
                RestingRegistration::new(self.mutator.as_ref(), source, SLOTS_PER_CHUNK);
            self.resting.borrow_mut().insert(chunk, registration);
        }
    }

    /// Drops the chunks that are not in use, which every pause would otherwise look through, and puts
    /// the others to rest if they are many.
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
            if !is_used {
                // SAFETY: it came from a `Box`, and no handle, list or pause refers to it.
                drop(unsafe { Box::from_raw(chunk.as_ptr()) });
            }
            is_used
        });
        if chunks.len() > MOST_AWAKE / 2 {
            // SAFETY: the owner is inside, and the free stack is empty.
            chunks.drain(..).for_each(|chunk| unsafe { self.rest(chunk) });
        }
        // SAFETY: the chunks are ours.
        let slots = chunks.iter().flat_map(|chunk| unsafe { chunk.as_ref() });
        slots.filter(|slot| slot.is_free()).for_each(|slot| self.add_free(slot));
    }
}

/// # Safety
/// No slot of the chunk is being filled, and no value in it is being changed or dropped.
unsafe fn visit_chunk(chunk: &Chunk, roots: &mut RootVisitor) {
    for slot in chunk {
        // SAFETY: `push` stored a `List`, and `None` of a function is null.
        let list = unsafe { mem::transmute::<*mut (), Option<List>>(slot.list.load(Relaxed)) };
        if let Some(list) = list {
            // SAFETY: it was made for the value.
            unsafe { list(Address::from_ptr(slot.value::<Room>()), roots) }
        }
    }
}

struct RestingChunk(Address);

// SAFETY: each value is listed by its own type's function, and stays while the chunk is registered.
unsafe impl RootSource for RestingChunk {
    fn visit(&self, roots: &mut RootVisitor) {
        // SAFETY: as above.
        unsafe { visit_chunk(&*self.0.as_ptr(), roots) }
    }
}

// SAFETY: each value is listed by its own type's function. While the owner is outside, it neither
// writes a slot's value, nor drops one, nor frees a chunk.
unsafe impl RootSource for HandleStack {
    fn visit(&self, roots: &mut RootVisitor) {
        // SAFETY: the owner is stopped or outside, and so is not using the list of chunks.
        let chunks = unsafe { &*self.chunks.as_ptr() };
        // SAFETY: the chunks are ours, and their owner is not using them.
        chunks.iter().for_each(|chunk| unsafe { visit_chunk(chunk.as_ref(), roots) });
    }
}

impl Drop for HandleStack {
    fn drop(&mut self) {
        // Each registration ends before its chunk is freed.
        for chunk in self.chunks.take().into_iter().chain(self.resting.take().into_keys()) {
            // SAFETY: it came from a `Box`. The values of forgotten handles leak.
            drop(unsafe { Box::from_raw(chunk.as_ptr()) });
        }
    }
}
