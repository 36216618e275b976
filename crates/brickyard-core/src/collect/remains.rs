//! Dead values, moved out of the heap to be dropped later, and the external memory that dies with them.
//!
//! They are packed into buffers, which take about what the objects did, and no call to the allocator each.

use crate::memory::{Address, Span};
use crate::mutator::{DeathHook, OnDeath};
use crate::object::{HEADER, Object, Word};
use crate::report::contain;
use std::alloc;
use std::collections::VecDeque;
use std::sync::Arc;

/// Each buffer is twice the last, so that a single small value takes little.
const SMALLEST_BUFFER: usize = 128;
const LARGEST_BUFFER: usize = 32 << 10;

struct Buffer {
    start: Address,
    shape: alloc::Layout,
}

impl Buffer {
    fn new(bytes: usize, align: usize) -> Option<Self> {
        let shape = alloc::Layout::from_size_align(bytes, align).expect("an object had this shape");
        // SAFETY: the size is at least `SMALLEST_BUFFER`.
        let start = unsafe { alloc::alloc(shape) };
        (!start.is_null()).then(|| Self { start: Address::from_ptr(start), shape })
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: it was allocated with this shape.
        unsafe { alloc::dealloc(self.start.as_ptr(), self.shape) };
    }
}

enum Entry {
    Value(unsafe fn(*mut u8), Address),
    External(usize),
}

/// What is left to do for one dead object. Dropping this drops its value.
pub struct Doomed {
    entry: Entry,
    _buffer: Arc<Buffer>,
}

impl Doomed {
    pub fn external_bytes(&self) -> usize {
        if let Entry::External(bytes) = self.entry { bytes } else { 0 }
    }
}

impl Drop for Doomed {
    fn drop(&mut self) {
        if let Entry::Value(drop, copy) = self.entry {
            // The panic hook has reported it, and the other values must still be dropped.
            // SAFETY: the copy is the only owner of the value, and its buffer is still there.
            contain(|| unsafe { drop(copy.as_ptr()) });
        }
    }
}

/// The values in one buffer. Dropping this drops those that are left.
pub struct DoomedBatch {
    entries: VecDeque<Entry>,
    buffer: Arc<Buffer>,
    used: usize,
}

impl DoomedBatch {
    /// Gives up its spare entries, and returns the memory that it still takes.
    pub fn shrink(&mut self) -> usize {
        self.entries.shrink_to_fit();
        self.buffer.shape.size() + self.entries.capacity() * size_of::<Entry>()
    }

    fn place_for(&self, size: usize, align: usize) -> Option<usize> {
        let (offset, shape) = (self.used.next_multiple_of(align), self.buffer.shape);
        (align <= shape.align() && offset + size <= shape.size()).then_some(offset)
    }
}

impl Iterator for DoomedBatch {
    type Item = Doomed;

    fn next(&mut self) -> Option<Doomed> {
        Some(Doomed { entry: self.entries.pop_front()?, _buffer: Arc::clone(&self.buffer) })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.entries.len(), Some(self.entries.len()))
    }
}

impl ExactSizeIterator for DoomedBatch {}

impl Drop for DoomedBatch {
    fn drop(&mut self) {
        self.for_each(drop);
    }
}

/// All that one collection, or one step of a sweep, has found.
pub struct Remains {
    pub batches: Vec<DoomedBatch>,
    pub external_bytes: usize,
    /// The part of that which has no entry, and so is not counted until the drops have run.
    pub forgotten_bytes: usize,
    align: usize,
    /// How much more memory the copies may take.
    room: usize,
}

impl Default for Remains {
    fn default() -> Self {
        Self::within(usize::MAX)
    }
}

impl Remains {
    pub fn within(room: usize) -> Self {
        Self { batches: Vec::new(), external_bytes: 0, forgotten_bytes: 0, align: HEADER, room }
    }

    pub fn has_values(&self) -> bool {
        let mut entries = self.batches.iter().flat_map(|batch| &batch.entries);
        entries.any(|entry| matches!(entry, Entry::Value(..)))
    }

    /// Says whether it has taken the hook over. It leaves a value that there is no memory for.
    ///
    /// # Safety
    /// The hook's object is there, and is never used again.
    #[must_use]
    pub unsafe fn add(&mut self, hook: DeathHook) -> bool {
        match hook.action {
            // SAFETY: the object is dead, and has only one such hook.
            OnDeath::Drop => unsafe { self.add_value(hook.object) },
            OnDeath::External(bytes) => {
                // It takes a word only so that a batch of these has an end too.
                match self.reserve(HEADER, HEADER) {
                    Some((batch, _)) => batch.entries.push_back(Entry::External(bytes)),
                    None => self.forgotten_bytes += bytes,
                }
                self.external_bytes += bytes;
                true
            }
        }
    }

    /// # Safety
    /// The object is there, is never used again, and has not been dropped.
    unsafe fn add_value(&mut self, object: Object) -> bool {
        // SAFETY: the object is there, and what is reserved for the copy is as large as its payload.
        unsafe {
            let (layout, size) = (object.layout(), object.size() - HEADER);
            let Some(drop) = layout.drop else { return true };
            let Some((batch, copy)) = self.reserve(size, layout.align) else { return false };
            copy.as_ptr::<u8>().copy_from_nonoverlapping(object.as_ptr().as_ptr(), size);
            batch.entries.push_back(Entry::Value(drop, copy));
        }
        true
    }

    /// A place for a copy, in a batch that has room for its entry.
    fn reserve(&mut self, size: usize, align: usize) -> Option<(&mut DoomedBatch, Address)> {
        self.room = self.room.checked_sub(size + 2 * size_of::<Entry>())?;
        let offset = self.batches.last().and_then(|last| last.place_for(size, align));
        if offset.is_none() {
            self.align = self.align.max(align);
            let doubled = self.batches.last().map_or(0, |last| 2 * last.used);
            let usual = doubled.clamp(SMALLEST_BUFFER, LARGEST_BUFFER);
            // A value that would leave much of a buffer unused gets one that fits it.
            let bytes = if size > LARGEST_BUFFER / 8 { size } else { usual.max(size) };
            self.batches.try_reserve(1).ok()?;
            let buffer = Arc::new(Buffer::new(bytes, self.align)?);
            self.batches.push(DoomedBatch { entries: VecDeque::new(), buffer, used: 0 });
        }
        let (batch, offset) = (self.batches.last_mut()?, offset.unwrap_or(0));
        batch.entries.try_reserve(1).ok()?;
        batch.used = offset + size;
        let place = batch.buffer.start + offset;
        Some((batch, place))
    }
}

/// Makes a dead value refer to nothing, so that it can be kept without what it referred to. No drop
/// reads a reference, but one may ask whether there is any: so they become odd, and not null.
///
/// # Safety
/// The object is there, and is dead.
pub unsafe fn sever(object: Object, heap: Span) {
    // SAFETY: they are slots of the object, which nobody else uses.
    unsafe {
        object.for_each_slot(|slot| {
            if heap.contains(slot.load().address()) {
                slot.store(Word::new(slot.load().get() | 1));
            }
        });
    }
}
