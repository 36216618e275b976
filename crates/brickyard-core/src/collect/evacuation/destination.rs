//! Where one worker puts the objects that it copies to one generation: listed gaps while there are
//! any, and otherwise new regions.

use crate::collect::open_gaps::OpenGaps;
use crate::heap::{Heaps, Space};
use crate::memory::{Address, CARD_SHIFT, LINE, REGION_SIZE, Span, prefetch};
use crate::tables::{BrickTable, Youth};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub struct Destination {
    /// What is being bumped through. Objects have been put from `filled_from` up to its start.
    rest: Span,
    filled_from: Address,
    /// It was cut for one object, from a region that another worker may have charge of.
    is_cut: bool,
    gaps: OpenGaps,
    /// What is left of the last new region, while gaps are still being used.
    fresh: Span,
    youth: Youth,
    home: usize,
    /// Background marking is running, and this is gen2.
    is_marked: bool,
    bytes: usize,
}

impl Destination {
    pub fn new(youth: Youth, home: usize, marking: bool) -> Self {
        let (rest, filled_from, gaps, fresh, bytes) = Default::default();
        let is_marked = marking && youth.is_gen2();
        Self { rest, filled_from, is_cut: false, gaps, fresh, youth, home, is_marked, bytes }
    }

    /// Where the next object goes, unless there is no room or `allowance` has no new region left.
    #[inline(always)]
    pub fn room_for(
        &mut self,
        heaps: &Heaps,
        allowance: &AtomicUsize,
        size: usize,
    ) -> Option<Address> {
        (self.rest.len() >= size || self.move_on(heaps, allowance, size)).then_some(self.rest.start)
    }

    /// Takes the room that `room_for` has just given.
    #[inline(always)]
    pub fn take(&mut self, space: &Space, size: usize) {
        let object = self.rest.take_front(size);
        prefetch(object.end + 4 * LINE);
        if (object.start.get() - 1) >> CARD_SHIFT != object.end.get() >> CARD_SHIFT {
            space.card_starts.cover(object);
            if BrickTable::touches_boundary(object) {
                space.bricks.cover(object);
            }
        }
    }

    #[inline(never)]
    fn move_on(&mut self, heaps: &Heaps, allowance: &AtomicUsize, size: usize) -> bool {
        let space = &heaps.space;
        self.set_aside(space);
        let list = heaps.gaps(self.youth);
        let in_gaps = self.gaps.take_whole(space, list, self.home, size);
        let in_gaps =
            in_gaps.or_else(|| list.cut(space, self.home, size).inspect(|_| self.is_cut = true));
        let next = in_gaps.or_else(|| {
            if self.fresh.len() < size {
                let spend = |left: usize| left.checked_sub(REGION_SIZE);
                allowance.fetch_update(Relaxed, Relaxed, spend).ok()?;
                let region = heaps.source().open_moving(self.home, self.youth).ok()?;
                space.region(region).live.store(0, Relaxed);
                // SAFETY: it is the end of a region that we opened, and holds nothing.
                unsafe {
                    self.gaps
                        .leftovers
                        .put(space, std::mem::replace(&mut self.fresh, region.span()))
                };
            }
            // An object that no gap suits does not draw the ones after it away from the gaps.
            Some(self.fresh.take_front(if self.gaps.ran_out() { self.fresh.len() } else { size }))
        });
        self.rest = next.unwrap_or_default();
        self.filled_from = self.rest.start;
        next.is_some()
    }

    /// Counts what has been put in the present span, and keeps the rest of it for later.
    fn set_aside(&mut self, space: &Space) {
        let filled = Span::new(self.filled_from, self.rest.start);
        if !filled.is_empty() {
            space.region(filled.start.region()).live.fetch_add(filled.len(), Relaxed);
            self.bytes += filled.len();
            if self.is_marked {
                space.background_marks.mark(filled);
            }
        }
        // SAFETY: it is the unused end of a gap or region that this worker has charge of, or of a cut.
        unsafe {
            match std::mem::take(&mut self.is_cut) {
                true => space.fill(self.rest),
                false => self.gaps.leftovers.put(space, self.rest),
            }
        }
    }

    /// Makes all that it has used walkable, and counts it in its generation.
    pub fn close(mut self, heaps: &Heaps) {
        self.set_aside(&heaps.space);
        // SAFETY: the rest of the new region holds nothing, and this is the one call of `close`.
        unsafe {
            self.gaps.leftovers.put(&heaps.space, self.fresh);
            self.gaps.close(heaps);
        }
        heaps.generations.grow(self.youth.generation(), self.bytes);
    }
}
