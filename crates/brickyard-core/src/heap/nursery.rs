//! Cutting one heap's gen0 regions into the chunks that mutators bump through.

use super::source::RegionSource;
use super::supply::OutOfMemory;
use crate::memory::{BRICK_SIZE, REGION_SIZE, RegionId, Span, WORD};
use std::sync::atomic::Ordering::Relaxed;

#[derive(Default)]
pub struct Nursery {
    /// Not handed out yet, and not walkable until the nursery is closed.
    uncut: Span,
    /// Regions that stayed in gen0 around their pinned objects. Their gaps are used first.
    recycled: Vec<RegionId>,
}

impl Nursery {
    /// A chunk of at least `least` and about `wanted` bytes. This is the nursery of heap `home`.
    pub fn take_chunk(
        &mut self,
        source: RegionSource,
        home: usize,
        least: usize,
        wanted: usize,
    ) -> Result<Span, OutOfMemory> {
        let RegionSource { space, generations, .. } = source;
        while self.uncut.len() < least {
            // SAFETY: nobody was given this memory, and it runs to the end of a gap or region.
            unsafe { space.fill(self.close()) };
            self.uncut = match self.recycled.last() {
                Some(&region) => space.pop_gap(region, least).unwrap_or_else(|| {
                    self.recycled.pop();
                    Span::default()
                }),
                None => {
                    let region = source.open_moving(home, generations.birth_youth())?;
                    if generations.is_pretenuring() {
                        generations.grow(2, REGION_SIZE);
                    }
                    region.span()
                }
            };
        }
        let start = self.uncut.start;
        let grain = if generations.is_pretenuring() { WORD } else { BRICK_SIZE };
        let end = (start + wanted.max(least)).align_up(grain).min(self.uncut.end);
        space.region(start.region()).idle.store(0, Relaxed);
        generations.count_allocated(home, end - start);
        Ok(self.uncut.take_front(end - start))
    }

    /// Offers the gaps of a region that stays in gen0.
    pub fn recycle(&mut self, region: RegionId) {
        self.recycled.push(region);
    }

    pub fn forget_recycled(&mut self) {
        self.recycled.clear();
    }

    /// Gives up what has not been handed out, which runs to the end of a gap or region.
    pub fn close(&mut self) -> Span {
        std::mem::take(&mut self.uncut)
    }
}
