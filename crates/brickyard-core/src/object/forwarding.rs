//! Moving an object, and leaving its new address in its old header.
//!
//! No layout lies in the heap, so a header that points into the heap is a forwarding word.

use super::header::{LAYOUT_MASK, Object};
use super::layout::{HEADER, Layout};
use super::word::Word;
use crate::memory::{Address, Span};
use std::mem::MaybeUninit;

/// What an object's header held at one moment of an evacuation.
#[derive(Clone, Copy)]
pub struct Header(Word);

impl Header {
    #[inline(always)]
    pub fn forwarded_within(self, heap: Span) -> Option<Object> {
        let is_in_heap = self.0.address().get().wrapping_sub(heap.start.get()) < heap.len();
        is_in_heap.then(|| Object::referred_to_by(self.0))
    }

    /// # Safety
    /// It is not a forwarding word, and `'a` ends before its collector does.
    #[inline(always)]
    pub unsafe fn layout<'a>(self) -> &'a Layout {
        // SAFETY: such a header names a layout that outlives its objects.
        unsafe { &*Address::new((self.0.get() & LAYOUT_MASK) as usize).as_ptr() }
    }
}

impl Object {
    /// # Safety
    /// The object is there, or has been forwarded from there in this pause.
    #[inline(always)]
    pub unsafe fn load_header(self) -> Header {
        // SAFETY: either way the header's memory is still there.
        Header(unsafe { self.header().load() })
    }

    /// Like `size`, without trusting the header, which another worker may be replacing.
    ///
    /// # Safety
    /// The object has or had this layout. The result means nothing for an untyped one.
    #[inline(always)]
    pub(crate) unsafe fn size_by(self, layout: &Layout) -> usize {
        // SAFETY: the word is the header or an array's length, and forwarding keeps both in place.
        layout.size_with(unsafe { self.header().offset(layout.length_word).load() })
    }

    /// Forwards the object to `new` and copies it there, unless another worker has forwarded it first.
    /// That worker's copy may not be written yet, so only its address may be used until the step ends.
    ///
    /// # Safety
    /// The object had `header` and has `size`, and the caller owns that much at `new`. `SHARED` is
    /// false only while no other thread evacuates.
    #[inline(always)]
    pub unsafe fn move_to<const SHARED: bool>(
        self,
        header: Header,
        new: Self,
        size: usize,
    ) -> Result<(), Self> {
        // SAFETY: the winner alone reads the object, whose header nobody writes again.
        unsafe {
            if SHARED {
                self.header()
                    .compare_exchange(header.0, new.into())
                    .map_err(Object::referred_to_by)?;
            } else {
                self.header().store(new.into());
            }
            // Losers still try the header, so only the payload is plain memory.
            let (from, to, bytes) = (self.address(), new.address(), size - HEADER);
            match bytes {
                ..=16 => copy_ends::<8>(from, to, bytes),
                17..=32 => copy_ends::<16>(from, to, bytes),
                33..=64 => copy_ends::<32>(from, to, bytes),
                65..=128 => copy_ends::<64>(from, to, bytes),
                _ => to.as_ptr::<u8>().copy_from_nonoverlapping(from.as_ptr(), bytes),
            }
            new.header().store(header.0);
        }
        Ok(())
    }
}

/// Copies `size` bytes as their first `N` and their last `N`.
///
/// # Safety
/// `size` is from `N` to twice that, and both places are that long and apart.
#[inline(always)]
unsafe fn copy_ends<const N: usize>(from: Address, to: Address, size: usize) {
    for offset in [0, size - N] {
        let (from, to) = ((from + offset).as_ptr::<MaybeUninit<[u8; N]>>(), (to + offset).as_ptr());
        // SAFETY: both parts lie within the `size` bytes.
        unsafe { from.copy_to_nonoverlapping(to, 1) };
    }
}
