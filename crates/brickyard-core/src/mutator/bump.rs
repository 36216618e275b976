//! Bump allocation through a thread's chunk.
//!
//! The limit that the fast path sees is the end of the current brick, not of the chunk. So the
//! object that crosses into the next brick takes the slow path, which makes that brick's entry true
//! and, for those who want it, zeroes the brick just before it is used.

use crate::heap::{OpenGaps, Space};
use crate::memory::{Address, BRICK_SIZE, Span};
use std::cell::Cell;

#[derive(Default)]
#[repr(C)]
pub struct Bump {
    pub cursor: Cell<Address>,
    pub limit: Cell<Address>,
    end: Cell<Address>,
    /// Keeps the fields after it at the offsets that C programs have compiled in.
    _padding: [usize; 2],
}

impl Bump {
    /// `size` is at most that of the largest moving object.
    #[inline(always)]
    pub fn try_allocate(&self, size: usize) -> Option<Address> {
        let start = self.cursor.get();
        (start + size <= self.limit.get()).then(|| {
            self.cursor.set(start + size);
            start
        })
    }

    /// Allocates past the limit, if the chunk has room. Also returns how far the limit moved.
    #[inline]
    pub fn allocate_in_chunk(
        &self,
        space: &Space,
        size: usize,
        zero: bool,
    ) -> Option<(Address, usize)> {
        let object = Span::sized(self.cursor.get(), size);
        if object.end > self.end.get() {
            return None;
        }
        space.bricks.cover(object);
        let limit = (object.end + 1).align_up(BRICK_SIZE).min(self.end.get());
        let opened = Span::new(self.limit.replace(limit), limit);
        if zero {
            // SAFETY: this part of the chunk is ours, and nothing is in it yet.
            unsafe { opened.start.as_ptr::<u8>().write_bytes(0, opened.len()) };
        }
        self.cursor.set(object.end);
        Some((object.start, opened.len()))
    }

    /// Goes on in `chunk`; if that follows the present one, nothing is wasted.
    pub fn refill(&self, space: &Space, chunk: Span) {
        if chunk.start != self.end.get() || chunk.start.offset_in_region() == 0 {
            self.close_chunk(space);
            self.cursor.set(chunk.start);
            self.limit.set(chunk.start);
        }
        self.end.set(chunk.end);
    }

    /// Gives the rest of the chunk back to `gaps`, if it is theirs, and returns its length.
    #[inline]
    pub fn put_back(&self, space: &Space, gaps: &mut OpenGaps) -> usize {
        let rest = Span::new(self.cursor.get(), self.end.get());
        if !gaps.has_lent(rest) {
            return 0;
        }
        // SAFETY: a chunk in their region is the last gap that they handed over, and its rest is unused.
        unsafe { gaps.put_back(space, self.take_rest()) };
        rest.len()
    }

    fn take_rest(&self) -> Span {
        self.limit.take();
        Span::new(self.cursor.take(), self.end.take())
    }

    /// Gives the chunk up, leaving it walkable.
    #[inline]
    pub fn close_chunk(&self, space: &Space) {
        // SAFETY: the rest of the chunk is ours and unused, and another chunk or a gap follows it.
        unsafe { space.fill(self.take_rest()) };
    }
}
