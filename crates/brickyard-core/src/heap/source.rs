//! Opening regions: taking them from the supply, and giving them a generation and a descriptor.

use super::generations::Generations;
use super::space::Space;
use super::supply::{OutOfMemory, Supply};
use crate::memory::{REGION_SIZE, RegionId, Span};
use crate::object::Scan;
use crate::tables::{Descriptor, Youth};

/// What a part of the heaps needs in order to grow.
#[derive(Clone, Copy)]
pub struct RegionSource<'a> {
    pub space: &'a Space,
    pub supply: &'a Supply,
    pub generations: &'a Generations,
}

impl RegionSource<'_> {
    /// Takes a region for the moving space. The caller must make all of it walkable.
    pub fn open_moving(self, home: usize, youth: Youth) -> Result<RegionId, OutOfMemory> {
        let span = self.supply.take(self.space, home, 1)?.span;
        let region = span.start.region();
        self.space.region(region).reset(REGION_SIZE, Scan::Never);
        self.generations.enrol(self.space, span, youth);
        self.space.map.set(region, Descriptor::Moving);
        Ok(region)
    }

    /// Readies regions that have been taken for objects that never move. The caller then describes them.
    pub(super) fn open_fixed(self, span: Span, live: usize, scan: Scan, youth: Youth) {
        let space = self.space;
        space.region(span.start.region()).reset(live, scan);
        // A barrier asks the region of the slot how it is scanned, even in the middle of a run.
        span.regions().skip(1).for_each(|region| space.region(region).reset(0, scan));
        self.generations.enrol(space, span, youth);
        if scan != Scan::Never {
            space.conservative.add(span.start.region());
        }
    }
}
