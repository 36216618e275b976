//! Opening regions: taking them from the supply, and giving them a generation and a descriptor.

use super::generations::Generations;
use super::space::Space;
use super::supply::{OutOfMemory, Supply};
use crate::memory::{REGION_SIZE, RegionId};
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
}
