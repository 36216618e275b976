//! Where one worker puts the objects that it copies to one generation: listed gaps while there are
//! any, and otherwise new regions.

use crate::heap::{GapOrder, Heaps, OpenGaps, Space};
use crate::memory::{Address, CARD_SHIFT, LINE, REGION_SIZE, Span, prefetch};
use crate::tables::{BrickTable, Youth};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub struct Destination {
    /// What is being bumped through. Objects have been put from `filled_from` up to its start.
    rest: Span,
    filled_from: Address,
    gaps: OpenGaps,
    youth: Youth,
    home: usize,
    /// Background marking is running, and this is gen2.
    is_marked: bool,
}

impl Destination {
    pub fn new(youth: Youth, home: usize, marking: bool) -> Self {
        let (rest, filled_from, gaps) = Default::default();
        let is_marked = marking && youth.is_gen2();
        Self { rest, filled_from, gaps, youth, home, is_marked }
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
        let (space, list) = (&heaps.space, heaps.gaps(self.youth));
        self.set_aside(space);
        let order = GapOrder { size, least: size, most: REGION_SIZE };
        let next = self.gaps.take((space, list), || self.home, order).map_or_else(
            |misfit| {
                let spend = |left: usize| left.checked_sub(REGION_SIZE);
                allowance.fetch_update(Relaxed, Relaxed, spend).ok()?;
                let region = heaps.source().open_moving(self.home, self.youth).ok()?;
                // SAFETY: we have just opened it.
                Some(unsafe { self.gaps.take_from_new((space, list), region, misfit) })
            },
            Some,
        );
        self.rest = next.unwrap_or_default();
        self.filled_from = self.rest.start;
        next.is_some()
    }

    #[inline]
    fn set_aside(&mut self, space: &Space) {
        if self.is_marked && self.filled_from != self.rest.start {
            space.background_marks.mark(Span::new(self.filled_from, self.rest.start));
        }
        // SAFETY: it is the unused end of the last gap, and both callers then replace it.
        unsafe { self.gaps.put_back(space, self.rest) };
    }

    /// Makes all that it has used walkable, and counts it in its generation.
    pub fn close(mut self, heaps: &Heaps) {
        self.set_aside(&heaps.space);
        let bytes = self.gaps.close(&heaps.space, heaps.gaps(self.youth));
        heaps.generations.grow(self.youth.generation(), bytes);
    }
}
