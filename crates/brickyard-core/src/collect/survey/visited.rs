//! The objects that a survey has come to, in the pause's mark bits.
//!
//! An object has at least two words, and a visited one has the bits of just those two. One that is
//! *put off*, to be scanned later, has only the first. So objects start at even places in a run of set
//! bits, and a run of odd length ends in one that was put off.

use super::graph::{Found, Graph};
use crate::heap::Space;
use crate::memory::{RegionId, WORD};
use crate::object::Object;

const BOTH: usize = 2 * WORD;

/// Immortal objects have no bits, and count as visited from the start. Dropping it clears the bits.
pub(super) struct Visited<'a>(&'a Space);

impl<'a> Visited<'a> {
    pub fn new(graph: &Graph<'a>) -> Self {
        Self(graph.walk.space)
    }

    #[inline]
    pub fn is_immortal(&self, found: Found) -> bool {
        !self.0.span.contains(found.object().start())
    }

    #[inline]
    pub fn contains(&self, found: Found) -> bool {
        self.is_immortal(found) || self.0.marks.is_marked(found.object().start())
    }

    /// Says whether this call was the first to visit it.
    #[inline]
    pub fn visit(&self, found: Found, put_off: bool) -> bool {
        let bytes = if put_off { WORD } else { BOTH };
        !self.is_immortal(found) && self.0.marks.claim::<true>(found.object().start(), bytes)
    }

    /// Passes on the region's objects that were put off, which then no longer are.
    ///
    /// # Safety
    /// No other thread is visiting: a pair of bits may be set in two steps.
    pub unsafe fn take_put_off(&self, region: RegionId, mut each: impl FnMut(Found)) {
        let odd_runs = self.0.marks.runs(region.span()).filter(|run| run.len() % BOTH != 0);
        for end in odd_runs.map(|run| run.end).collect::<Vec<_>>() {
            self.0.marks.claim::<true>(end, WORD);
            // SAFETY: an odd run ends in the first bit of an object that was found.
            each(unsafe { Found::again(Object::starting_at(end - WORD)) });
        }
    }

    /// In address order.
    ///
    /// # Safety
    /// No thread is visiting while the iterator is in use.
    pub unsafe fn in_region(&self, region: RegionId) -> impl Iterator<Item = Found> + use<'a> {
        let runs = self.0.marks.runs(region.span());
        let starts =
            runs.flat_map(|run| (0..run.len()).step_by(BOTH).map(move |at| run.start + at));
        // SAFETY: objects that were found start at the even places of a run.
        starts.map(|start| unsafe { Found::again(Object::starting_at(start)) })
    }
}

impl Drop for Visited<'_> {
    fn drop(&mut self) {
        // Writing would make the bits of untouched regions take up memory.
        let marks = &self.0.marks;
        let used = self.0.regions().filter(|region| marks.runs(region.span()).next().is_some());
        used.for_each(|region| marks.clear(region.span()));
    }
}
