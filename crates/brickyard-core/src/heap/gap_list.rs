//! The regions of one generation whose gaps are waiting to be filled, ranked by their largest.

use super::ranked::Ranked;
use super::space::Space;
use crate::memory::{REGION_SIZE, RegionId};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const MIN_USABLE: usize = REGION_SIZE / 128;

pub struct GapList {
    regions: Ranked<RegionId>,
    bytes: AtomicUsize,
}

impl GapList {
    pub fn new(heaps: usize) -> Self {
        Self { regions: Ranked::new(heaps), bytes: AtomicUsize::new(0) }
    }

    /// Lists the region if enough of it can be used.
    pub(super) fn offer(&self, space: &Space, region: RegionId) {
        let info = space.region(region);
        if let Some(rank) = info.gaps.rank().filter(|_| info.usable() >= MIN_USABLE) {
            self.bytes.fetch_add(info.usable(), Relaxed);
            self.regions.push(space.heap_index(region.start()), rank, region);
        }
    }

    /// A bit for each rank that may have a region.
    #[inline]
    pub(super) fn ranks(&self) -> u64 {
        self.regions.ranks()
    }

    /// Gives the caller charge of a region of that rank, of heap number `home` if that has one.
    pub(super) fn pop(&self, space: &Space, home: usize, rank: usize) -> Option<RegionId> {
        let region = self.regions.pop(home, rank)?;
        self.bytes.fetch_sub(space.region(region).usable(), Relaxed);
        Some(region)
    }

    /// Only in a pause.
    pub fn retain(&self, space: &Space, keep: impl Fn(RegionId) -> bool) {
        let mut bytes = 0;
        self.regions.retain(|&region| {
            bytes += if keep(region) { space.region(region).usable() } else { 0 };
            keep(region)
        });
        self.bytes.store(bytes, Relaxed);
    }

    pub(super) fn clear(&self) {
        self.regions.clear();
        self.bytes.store(0, Relaxed);
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }
}
