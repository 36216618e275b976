//! The gaps of a generation's free lists that one worker is filling in a pause.

use crate::heap::{GapList, Heaps, Leftovers, Space};
use crate::memory::{RegionId, Span};
use crate::object::objects_in;
use std::sync::atomic::Ordering::Relaxed;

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
    pub leftovers: Leftovers,
    /// Where the next gap comes from.
    region: Option<RegionId>,
    ran_out: bool,
}

impl OpenGaps {
    pub fn ran_out(&self) -> bool {
        self.ran_out
    }

    /// Hands over a whole gap that has room for `size`.
    #[inline]
    pub fn take_whole(
        &mut self,
        space: &Space,
        list: &GapList,
        home: usize,
        size: usize,
    ) -> Option<Span> {
        let Self { leftovers, region, ran_out } = self;
        let next = || {
            let next = region.and_then(|region| space.pop_gap(region)).or_else(|| {
                *region = (!*ran_out).then(|| list.pop(space, home))?;
                space.pop_gap((*region)?)
            });
            *ran_out = next.is_none();
            next
        };
        // SAFETY: those are listed gaps, in regions that we have charge of.
        unsafe { leftovers.take_or_open(space, size, next) }
    }

    /// Room for all of `plug`, or for some of its first objects.
    ///
    /// # Safety
    /// The plug is made of objects.
    #[inline]
    pub unsafe fn place(&mut self, space: &Space, list: &GapList, plug: Span) -> Option<Span> {
        // SAFETY: the plug starts with an object, and the rest of a gap that we took is still ours.
        unsafe {
            let first = objects_in(plug).next()?.1;
            let mut gap = self.leftovers.take(plug.len()).or_else(|| {
                let size = first.max(self.leftovers.largest());
                self.take_whole(space, list, space.heap_index(plug.start), size)
            })?;
            let taken = gap.take_front(fitting(plug, gap.len()));
            let live = &space.region(taken.start.region()).live;
            live.store(live.load(Relaxed) + taken.len(), Relaxed);
            self.leftovers.put(space, gap);
            Some(taken)
        }
    }

    /// Lists what is left again.
    ///
    /// # Safety
    /// The world is stopped, and this is called once.
    pub unsafe fn close(&self, heaps: &Heaps) {
        let left = self.leftovers.iter();
        // SAFETY: nothing was placed there, and we have charge of the regions.
        left.clone().for_each(|gap| unsafe { heaps.space.push_gap(gap) });
        let mut regions: Vec<_> = left.map(|gap| gap.start.region()).chain(self.region).collect();
        regions.sort_unstable();
        regions.dedup();
        regions.into_iter().for_each(|region| heaps.offer(region));
    }
}
