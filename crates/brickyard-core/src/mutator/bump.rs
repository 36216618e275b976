//! Bump allocation through a thread's chunk.
//!
//! The limit that the fast path sees is the end of the current brick, not of the chunk. So the
//! object that crosses into the next brick takes the slow path, which makes that brick's entry true
//! and, for those who want it, zeroes the brick just before it is used.

use crate::heap::{Heaps, Inside, Leftovers, Space};
use crate::memory::{Address, BRICK_SIZE, RegionId, Span};
use std::cell::Cell;

#[derive(Default)]
#[repr(C)]
pub struct Bump {
    pub cursor: Cell<Address>,
    pub limit: Cell<Address>,
    end: Cell<Address>,
    /// While objects are born in gen2: the region whose gaps this thread is filling.
    gaps: Cell<Option<RegionId>>,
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

    /// A gap of gen2 with room for `size`, or about `wanted` bytes of it, which the caller goes on in.
    /// The rest of the present chunk joins `leftovers`. Each gap is passed to `opened` once.
    #[inline]
    pub fn next_gap(
        &self,
        (inside, heaps): (Inside, &Heaps),
        leftovers: &mut Leftovers,
        home: impl Fn() -> usize,
        (size, wanted): (usize, usize),
        opened: impl Fn(Span),
    ) -> Option<Span> {
        let space = &heaps.space;
        let next = || {
            let mut gap =
                self.gaps.get().and_then(|region| space.pop_gap(region)).or_else(|| {
                    self.gaps.set(heaps.borrow_gaps(inside, &home));
                    space.pop_gap(self.gaps.get()?)
                })?;
            // Cut at a brick, whose entry then names the rest.
            let cut = (gap.start + wanted.max(size)).align_up(BRICK_SIZE);
            if cut + BRICK_SIZE <= gap.end {
                // SAFETY: it is the end of a gap, in a region that this thread has charge of.
                unsafe { space.push_gap(Span::new(cut, std::mem::replace(&mut gap.end, cut))) };
            }
            opened(gap);
            Some(gap)
        };
        // SAFETY: the rest of the chunk and those gaps are ours and unused.
        unsafe {
            let gap = leftovers.take_or_open(space, size, next)?;
            leftovers.put(space, self.take_rest());
            Some(gap)
        }
    }

    fn take_rest(&self) -> Span {
        self.limit.take();
        Span::new(self.cursor.take(), self.end.take())
    }

    /// Gives up all that it holds, leaving it walkable.
    pub fn retire(&self, heaps: &Heaps) {
        self.close_chunk(&heaps.space);
        self.gaps.take().into_iter().for_each(|region| heaps.return_gaps(region));
    }

    #[inline]
    fn close_chunk(&self, space: &Space) {
        // SAFETY: the rest of the chunk is ours and unused, and another chunk or a gap follows it.
        unsafe { space.fill(self.take_rest()) };
    }
}
