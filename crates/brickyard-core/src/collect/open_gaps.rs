//! The few gaps of a generation's free lists that one chain is filling.
//!
//! Filling one gap at a time wastes about half of small ones. With several open, each plug goes
//! whole into the one that suits it best, which wastes little and splits few plugs.

use crate::heap::{GapList, Heaps, Space};
use crate::memory::{RegionId, Span};
use crate::object::objects_in;
use std::sync::atomic::Ordering::Relaxed;

const OPEN: usize = 8;
/// A plug this short is split only if the next few gaps cannot take it whole either.
const SHORT_PLUG: usize = 512;
const TRIES_BEFORE_SPLITTING: usize = 3;
const MOST_TRIES: usize = 16;

/// How many bytes of whole objects, from the start of `plug`, fit in `room`.
///
/// # Safety
/// The plug is made of objects.
pub unsafe fn fitting(plug: Span, room: usize) -> usize {
    if plug.len() <= room {
        return plug.len();
    }
    // SAFETY: the caller's promise.
    let ends = unsafe { objects_in(plug) }.map(|(object, size)| object.start() + size - plug.start);
    ends.take_while(|&end| end <= room).last().unwrap_or(0)
}

/// It has charge of the regions that its gaps came from.
#[derive(Default)]
pub struct OpenGaps {
    /// From the smallest to the largest.
    gaps: [Span; OPEN],
    /// Where the next gap comes from.
    region: Option<RegionId>,
    ran_out: bool,
}

impl OpenGaps {
    pub fn ran_out(&self) -> bool {
        self.ran_out
    }

    /// Room for all of `plug`, or for some of its first objects.
    ///
    /// # Safety
    /// The world is stopped, and the plug is made of objects.
    #[inline]
    pub unsafe fn place(&mut self, space: &Space, list: &GapList, plug: Span) -> Option<Span> {
        for tries in 0..MOST_TRIES {
            let too_small = self.gaps.iter().filter(|gap| gap.len() < plug.len()).count();
            if too_small < OPEN {
                return Some(self.take(space, too_small, plug.len()));
            }
            if plug.len() > SHORT_PLUG || tries >= TRIES_BEFORE_SPLITTING || self.ran_out {
                // SAFETY: the plug is the one that was passed in, not yet split.
                let bytes = unsafe { fitting(plug, self.gaps[OPEN - 1].len()) };
                if bytes != 0 {
                    return Some(self.take(space, OPEN - 1, bytes));
                }
            }
            self.open_next(space, list, space.heap_index(plug.start))?;
        }
        None
    }

    #[inline]
    fn take(&mut self, space: &Space, mut index: usize, bytes: usize) -> Span {
        let taken = self.gaps[index].take_front(bytes);
        let live = &space.region(taken.start.region()).live;
        live.store(live.load(Relaxed) + bytes, Relaxed);
        while index > 0 && self.gaps[index].len() < self.gaps[index - 1].len() {
            self.gaps.swap(index, index - 1);
            index -= 1;
        }
        taken
    }

    /// Gives up the smallest gap for a new one.
    fn open_next(&mut self, space: &Space, list: &GapList, home: usize) -> Option<()> {
        if self.ran_out {
            return None;
        }
        let next = self.region.and_then(|region| space.pop_gap(region)).or_else(|| {
            self.region = list.pop(space, home);
            space.pop_gap(self.region?)
        });
        self.ran_out = next.is_none();
        // SAFETY: it is the end of a listed gap, in a region that we have charge of.
        unsafe { space.fill(std::mem::replace(&mut self.gaps[0], next?)) };
        let mut index = 0;
        while index + 1 < OPEN && self.gaps[index].len() > self.gaps[index + 1].len() {
            self.gaps.swap(index, index + 1);
            index += 1;
        }
        Some(())
    }

    /// Lists what is left again.
    ///
    /// # Safety
    /// The world is stopped, and this is called once.
    pub unsafe fn close(&self, heaps: &Heaps) {
        let space = &heaps.space;
        let left = self.gaps.iter().filter(|gap| !gap.is_empty());
        // SAFETY: no plug was placed there, and we have charge of the regions.
        left.clone().for_each(|&gap| unsafe { space.push_gap(gap) });
        let mut regions: Vec<_> = left.map(|gap| gap.start.region()).chain(self.region).collect();
        regions.sort_unstable();
        regions.dedup();
        regions.into_iter().for_each(|region| heaps.offer(region));
    }
}
