//! Cutting a heap's gen0 regions into the chunks that mutators bump through.

use super::{OutOfMemory, Space};
use crate::memory::{BRICK_SIZE, REGION_SIZE, RegionId, Span};
use crate::object::Scan;
use crate::sync::lock;
use crate::tables::{Descriptor, Youth};
use std::sync::atomic::Ordering::Relaxed;

#[derive(Default)]
pub struct Nursery {
    /// Not handed out yet, and not walkable until the nursery is closed.
    uncut: Span,
    /// Regions that stayed in gen0 around their pinned objects. Their gaps are used first.
    recycled: Vec<RegionId>,
}

impl Space {
    /// A chunk of at least `least` and about `wanted` bytes, from heap number `home`.
    pub fn take_chunk(
        &self,
        home: usize,
        least: usize,
        wanted: usize,
    ) -> Result<Span, OutOfMemory> {
        let heap = &self.heaps[home];
        let mut nursery = lock(&heap.nursery);
        while nursery.uncut.len() < least {
            // SAFETY: nobody was given this memory, and it runs to the end of a gap or region.
            unsafe { self.fill(std::mem::take(&mut nursery.uncut)) };
            nursery.uncut = match nursery.recycled.last() {
                Some(&region) => self.pop_gap(region).unwrap_or_else(|| {
                    nursery.recycled.pop();
                    Span::default()
                }),
                None => {
                    let region = self.open_moving_region(home, self.birth_youth())?;
                    if self.is_pretenuring() {
                        self.generation_bytes[2].fetch_add(REGION_SIZE, Relaxed);
                    }
                    region.span()
                }
            };
        }
        let start = nursery.uncut.start;
        let end = (start + wanted.max(least)).align_up(BRICK_SIZE).min(nursery.uncut.end);
        self.region(start.region()).idle.store(0, Relaxed);
        self.count_allocated(home, end - start);
        Ok(nursery.uncut.take_front(end - start))
    }

    pub(super) fn count_allocated(&self, heap: usize, bytes: usize) {
        if !self.is_pretenuring() {
            self.heaps[heap].allocated.fetch_add(bytes, Relaxed);
        }
    }

    /// Takes a region for the moving space. The caller must make all of it walkable.
    pub fn open_moving_region(&self, home: usize, youth: Youth) -> Result<RegionId, OutOfMemory> {
        let span = self.take_regions(home, 1)?.span;
        let region = span.start.region();
        self.region(region).reset(REGION_SIZE, Scan::Never);
        self.enrol(span, youth);
        self.map.set(region, Descriptor::Moving);
        Ok(region)
    }

    /// Offers the gaps of a region that stays in gen0 to its heap's mutators.
    pub fn recycle(&self, region: RegionId) {
        lock(&self.heap_of(region.start()).nursery).recycled.push(region);
    }

    /// Makes what the heaps have not handed out walkable. They go on with other memory afterwards.
    pub fn close_nurseries(&self) {
        for heap in &self.heaps {
            let uncut = std::mem::take(&mut lock(&heap.nursery).uncut);
            // SAFETY: nobody was given this memory, and it runs to the end of a gap or region.
            unsafe {
                if self.is_pretenuring() && !uncut.is_empty() {
                    self.push_gap(uncut);
                    self.return_gaps(uncut.start.region());
                } else {
                    self.fill(uncut);
                }
            }
        }
    }

    /// Forgets the recycled regions, as gen0 is about to be collected, and restarts the count of
    /// allocated bytes.
    pub fn reset_nurseries(&self) {
        for heap in &self.heaps {
            lock(&heap.nursery).recycled.clear();
            heap.allocated.store(0, Relaxed);
        }
    }
}
