//! Carrying out a chain's plan.

use super::chain::{Chain, Source};
use super::relocate::Relocator;
use crate::heap::{GapWriter, Heaps, Space};
use crate::memory::{REGION_SIZE, Span, prefetch};
use crate::object::objects_in;
use crate::tables::{BrickTable, Youth};
use std::sync::atomic::Ordering::Relaxed;

impl Chain {
    /// The plugs that stay in a region with pinned objects.
    fn staying(&self, source: &Source) -> impl Iterator<Item = Span> {
        let plugs = self.plugs[source.plugs.clone()].iter();
        plugs.filter(|plug| plug.from == plug.to).map(|plug| plug.source())
    }

    /// Gives the sources that will hold objects their generation.
    pub fn enrol(&self, heaps: &Heaps, target: Youth) {
        let Heaps { space, generations, .. } = heaps;
        for (index, source) in self.sources.iter().enumerate() {
            if index < self.reused {
                generations.enrol(space, source.survivor.region.span(), target);
            } else if !source.survivor.pins.is_empty() {
                generations.enrol(space, source.survivor.region.span(), source.stays_in);
            }
        }
    }

    /// Moves the plugs in order, and updates their slots where they land. The bricks still hold the
    /// plug trees, so the objects that bear on them are returned for later.
    ///
    /// # Safety
    /// The world is stopped, every chain is planned, and every region has its new generation.
    pub unsafe fn compact(
        &self,
        space: &Space,
        relocator: &mut Relocator,
        marking: bool,
    ) -> Vec<Span> {
        let mut boundaries = Vec::new();
        for (index, plug) in self.plugs.iter().enumerate() {
            if let Some(ahead) = self.plugs.get(index + 6) {
                prefetch(ahead.from);
                prefetch(ahead.to);
            }
            let to = plug.destination();
            // SAFETY: the plan gave this memory to this plug; what was there is dead or has moved.
            unsafe {
                if plug.from != plug.to {
                    to.start.as_ptr::<u8>().copy_from(plug.from.as_ptr(), to.len());
                }
                for (object, size) in objects_in(to) {
                    object.for_each_slot(|slot| relocator.update(slot, Some(plug)));
                    space.card_starts.cover(Span::sized(object.start(), size));
                    if BrickTable::touches_boundary(Span::sized(object.start(), size)) {
                        boundaries.push(Span::sized(object.start(), size));
                    }
                }
            }
            if marking && space.youth.of(to.start).is_gen2() {
                space.background_marks.mark(to);
            }
        }
        boundaries
    }

    /// Rebuilds bricks and gaps, frees the emptied regions, and returns the bytes that stayed in
    /// each generation beside pinned objects.
    ///
    /// # Safety
    /// Every chain has been compacted and every slot updated.
    pub unsafe fn finish(&self, heaps: &Heaps, boundaries: &[Span]) -> [usize; 3] {
        let space = &heaps.space;
        let mut stayed = [0; 3];
        boundaries.iter().for_each(|&object| space.bricks.cover(object));
        for (index, source) in self.sources.iter().enumerate() {
            let region = source.survivor.region;
            space.marks.clear(region.span());
            space.region(region).plan.store(0, Relaxed);
            // SAFETY: all that was live in the region has moved, apart from the staying plugs.
            unsafe {
                if !source.survivor.pins.is_empty() {
                    let mut gaps = GapWriter::new(space, region);
                    self.staying(source).for_each(|plug| gaps.keep(plug));
                    stayed[source.stays_in.generation()] += gaps.finish();
                    heaps.offer(region);
                } else if index >= self.reused {
                    heaps.free(region.span());
                }
            }
        }
        for &(region, tail) in &self.tails {
            space.region(region).reset(REGION_SIZE - tail.len(), crate::object::Scan::Never);
        }
        for &(region, rest) in &self.tails {
            // SAFETY: no plug was placed there, and this chain has charge of the region.
            unsafe { space.push_gap(rest) };
            heaps.offer(region);
        }
        stayed
    }
}
