//! Handles: roots that are one word, and can be cloned or dropped anywhere, at any time.
//!
//! Their slots live in aligned chunks, each with a word of bits for the slots in use and one more
//! bit for the collector. Whoever clears the last bit frees the chunk, so a handle may outlive its
//! collector without counting references to it. Dropping only clears the bit: the slot stays valid
//! for a pause that has already read it, as only a mutator inside the heap uses it again.

use crate::memory::{Address, prefetch};
use crate::object::{Slot, Word, for_each_bit};
use std::alloc::{self, Layout};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, AtomicU64, AtomicUsize};

pub(super) const SLOTS: usize = 63;
const COLLECTOR_BIT: u64 = 1 << SLOTS;
/// A chunk's alignment. It is a little smaller, so that the allocator can put its own word between two.
pub(super) const CHUNK_BYTES: usize = 1024;
const CHUNK_SHAPE: Layout = match Layout::new::<Chunk>().align_to(CHUNK_BYTES) {
    Ok(shape) if shape.size() < CHUNK_BYTES => shape,
    _ => panic!("a handle finds its chunk by rounding down"),
};

/// What a handle's word means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HandleKind {
    /// What it would in a precise slot.
    Strong,
    /// The same, and the object does not move.
    Pinned,
    /// Any address in an object's payload, which moves with the object.
    Interior,
}

#[repr(C)]
pub(super) struct Chunk {
    slots: [AtomicU64; SLOTS],
    in_use: AtomicU64,
    /// The slots that were in use when the running cycle opened, until a marker has read them.
    snapshot: AtomicU64,
    /// The table's address, and zero once that is gone, lest a new one there be taken for it.
    owner: AtomicUsize,
    /// Whether it is on the table's list for the next gen0 collection.
    pub dirty: AtomicBool,
    /// How often it is on the table's lists for older collections.
    pub ageing: AtomicU8,
    /// Whether it has ever had an interior handle.
    pub has_interior: AtomicBool,
    /// Whether a mutator is making handles in it.
    pub lent: AtomicBool,
    kinds: [AtomicU8; SLOTS],
    /// How many clones each handle has besides itself.
    clones: [AtomicU32; SLOTS],
}

/// A chunk whose collector bit is still set.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ChunkRef(NonNull<Chunk>);

// SAFETY: a chunk is made of atomics.
unsafe impl Send for ChunkRef {}
// SAFETY: as above.
unsafe impl Sync for ChunkRef {}

impl std::ops::Deref for ChunkRef {
    type Target = Chunk;
    #[inline(always)]
    fn deref(&self) -> &Chunk {
        // SAFETY: the collector bit keeps the chunk until `release`, after which no copy is used.
        unsafe { self.0.as_ref() }
    }
}

/// # Safety
/// `bit` is set, and is the caller's to clear.
#[inline]
unsafe fn clear_bit(chunk: NonNull<Chunk>, bit: u64) {
    // SAFETY: the bit keeps the chunk until it is cleared, and only one caller sees it as the last.
    // `AcqRel` pairs with itself, and with the load in `make`.
    unsafe {
        if (*chunk.as_ptr()).in_use.fetch_sub(bit, AcqRel) == bit {
            alloc::dealloc(chunk.as_ptr().cast(), CHUNK_SHAPE);
        }
    }
}

impl ChunkRef {
    pub fn new(owner: Address) -> Self {
        // SAFETY: it has a size, and is made of atomic integers and flags, for which zero is valid.
        let memory = unsafe { alloc::alloc_zeroed(CHUNK_SHAPE) };
        Address::from_ptr(memory);
        let memory = NonNull::new(memory).unwrap_or_else(|| alloc::handle_alloc_error(CHUNK_SHAPE));
        let chunk = Self(memory.cast());
        chunk.in_use.store(COLLECTOR_BIT, Relaxed);
        chunk.owner.store(owner.get(), Relaxed);
        chunk
    }

    /// # Safety
    /// No copy of this reference is used again.
    pub unsafe fn release(self) {
        self.owner.store(0, Relaxed);
        // SAFETY: the caller's promise.
        unsafe { clear_bit(self.0, COLLECTOR_BIT) }
    }

    pub fn handles(self) -> usize {
        self.in_use.load(Acquire).count_ones() as usize - 1
    }

    /// Only the thread that the chunk is lent to may call this.
    #[inline]
    pub fn make(self, word: Word, kind: HandleKind) -> Option<Handle> {
        let index = self.in_use.load(Acquire).trailing_ones() as usize;
        let slot = self.slots.get(index)?;
        slot.store(word.get(), Relaxed);
        self.kinds[index].store(kind as u8, Relaxed);
        if kind == HandleKind::Interior {
            self.has_interior.store(true, Relaxed);
        }
        self.in_use.fetch_add(1 << index, Relaxed);
        Some(Handle(NonNull::from(slot)))
    }

    /// The same for a strong handle of each of the first `words`. Returns how many there was room for.
    pub fn make_strong(self, words: &[Word], handles: &mut Vec<Handle>) -> usize {
        let (mut free, mut taken) = (!self.in_use.load(Acquire), 0u64);
        for word in words.iter().take(free.count_ones() as usize) {
            let index = free.trailing_zeros() as usize;
            (free, taken) = (free & (free - 1), taken | 1 << index);
            self.slots[index].store(word.get(), Relaxed);
            self.kinds[index].store(HandleKind::Strong as u8, Relaxed);
            handles.push(Handle(NonNull::from(&self.slots[index])));
        }
        self.in_use.fetch_add(taken, Relaxed);
        taken.count_ones() as usize
    }

    /// Whether a young collection will look at it.
    pub fn is_listed(self) -> bool {
        self.dirty.load(Relaxed) || self.ageing.load(Relaxed) != 0
    }

    /// Fetches what taking a snapshot reads.
    pub fn prefetch(self) {
        [Address::from_ptr(&self.in_use), Address::from_ptr(&self.snapshot)]
            .into_iter()
            .for_each(prefetch);
    }

    pub fn take_snapshot(self) {
        self.snapshot.store(self.in_use.load(Relaxed) & !COLLECTOR_BIT, Relaxed);
    }

    pub fn has_snapshot(self) -> bool {
        self.snapshot.load(Relaxed) != 0
    }

    /// Passes on what is in the slots of the snapshot. The caller is inside, so even a word that has
    /// just replaced another is valid.
    pub fn end_snapshot(self, mut each: impl FnMut(Word)) {
        let slots = self.snapshot.load(Relaxed);
        // Pairs with `Slot::store`, as a newer word's object must be seen initialised.
        for_each_bit(slots, |index| each(Word::new(self.slots[index].load(Acquire))));
        // Pairs with `leave_snapshot`: whoever finds its bit clear overwrites the word after we read it.
        self.snapshot.store(0, Release);
    }

    pub fn for_each(self, mut each: impl FnMut(Slot, Word, HandleKind)) {
        self.select(|slot, word, kind| {
            each(slot, word, kind);
            false
        });
    }

    /// A bit for each handle that is `wanted`.
    pub fn select(self, mut wanted: impl FnMut(Slot, Word, HandleKind) -> bool) -> u64 {
        let mut selected = 0;
        // Pairs with `clear_bit`: whatever a pin's holder did comes before its object is moved.
        for_each_bit(self.in_use.load(Acquire) & !COLLECTOR_BIT, |index| {
            let kinds = [HandleKind::Strong, HandleKind::Pinned, HandleKind::Interior];
            let (slot, kind) = (&self.slots[index], self.kinds[index].load(Relaxed));
            let word = Word::new(slot.load(Relaxed));
            selected |= u64::from(wanted(Slot::of(slot), word, kinds[usize::from(kind)])) << index;
        });
        selected
    }

    /// The slots that have a bit in `selected`, with their words.
    pub fn words(self, mut selected: u64) -> impl Iterator<Item = (Slot, Word)> {
        std::iter::from_fn(move || {
            let slot = &self.slots[std::num::NonZero::new(selected)?.trailing_zeros() as usize];
            selected &= selected - 1;
            Some((Slot::of(slot), Word::new(slot.load(Relaxed))))
        })
    }
}

/// Keeps an object alive and follows it when it moves. Clones share one slot.
#[derive(Debug)]
#[repr(transparent)]
pub struct Handle(NonNull<AtomicU64>);

// SAFETY: all that it points to is atomic.
unsafe impl Send for Handle {}
// SAFETY: as above.
unsafe impl Sync for Handle {}

impl Handle {
    #[inline(always)]
    pub(super) fn chunk(&self) -> ChunkRef {
        let chunk = Address::from_ptr(self.0.as_ptr()).align_down(CHUNK_BYTES).as_ptr();
        // SAFETY: the slot lies in a chunk, which this handle's bit keeps while it is borrowed.
        ChunkRef(unsafe { NonNull::new_unchecked(chunk) })
    }

    #[inline(always)]
    fn index(&self) -> usize {
        self.0.addr().get() % CHUNK_BYTES / size_of::<AtomicU64>()
    }

    #[inline(always)]
    pub(super) fn belongs_to(&self, table: Address) -> bool {
        self.chunk().owner.load(Relaxed) == table.get()
    }

    #[inline(always)]
    pub(super) fn slot(&self) -> Slot {
        // SAFETY: the handle's bit keeps the chunk.
        Slot::of(unsafe { self.0.as_ref() })
    }

    /// Takes the slot out of the snapshot before it is overwritten, and returns its word if it was in.
    #[inline(always)]
    pub(super) fn leave_snapshot(&self) -> Option<Word> {
        let (chunk, index) = (self.chunk(), self.index());
        // Pairs with `end_snapshot`, and with the clearing below by another holder of this handle.
        (chunk.snapshot.load(Acquire) >> index & 1 != 0).then(|| {
            let old = Word::new(chunk.slots[index].load(Acquire));
            chunk.snapshot.fetch_and(!(1 << index), AcqRel);
            old
        })
    }

    /// The handle's word.
    ///
    /// # Safety
    /// The word is used as a reference only inside the heap that owns the handle, or while pinned.
    #[inline(always)]
    pub unsafe fn get(&self) -> Word {
        // SAFETY: the handle's bit keeps the chunk.
        unsafe { self.slot().load() }
    }

    /// Makes a strong handle one that pins, and returns its word.
    ///
    /// # Safety
    /// The caller is inside the heap that owns the handle.
    #[inline(always)]
    pub unsafe fn pin(&self) -> Word {
        // The handshake orders this before the next pause, and only pauses read it.
        self.chunk().kinds[self.index()].store(HandleKind::Pinned as u8, Relaxed);
        // SAFETY: the caller is inside.
        unsafe { self.get() }
    }

    /// Gives the handle up as a pointer to its slot.
    pub fn into_raw(self) -> NonNull<AtomicU64> {
        std::mem::ManuallyDrop::new(self).0
    }

    /// Takes a handle back.
    ///
    /// # Safety
    /// `slot` came from [`Handle::into_raw`], and is taken back once.
    pub unsafe fn from_raw(slot: NonNull<AtomicU64>) -> Self {
        Self(slot)
    }
}

impl Clone for Handle {
    #[inline]
    fn clone(&self) -> Self {
        if self.chunk().clones[self.index()].fetch_add(1, Relaxed) > u32::MAX / 2 {
            std::process::abort();
        }
        Self(self.0)
    }
}

impl Drop for Handle {
    #[inline]
    fn drop(&mut self) {
        let (chunk, index) = (self.chunk(), self.index());
        // `Release` pairs with the last holder's `Acquire`. With no clone, nobody else can make one.
        if chunk.clones[index]
            .fetch_update(Release, Acquire, |clones| clones.checked_sub(1))
            .is_err()
        {
            // SAFETY: this was the last holder of the slot's bit.
            unsafe { clear_bit(chunk.0, 1 << index) }
        }
    }
}
