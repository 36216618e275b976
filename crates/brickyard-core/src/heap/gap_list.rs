//! The regions of one generation whose gaps are waiting to be filled.

use super::space::Space;
use crate::memory::{REGION_SIZE, RegionId};
use crate::sync::{Mutex, lock};
use crossbeam::utils::CachePadded;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const MIN_USABLE: usize = REGION_SIZE / 64;

pub struct GapList {
    /// Each heap lists its own regions.
    heaps: Box<[CachePadded<Mutex<Vec<RegionId>>>]>,
    bytes: AtomicUsize,
}

impl GapList {
    pub fn new(heaps: usize) -> Self {
        let heaps = (0..heaps).map(|_| CachePadded::default()).collect();
        Self { heaps, bytes: AtomicUsize::new(0) }
    }

    /// Lists the region if enough of it can be used.
    pub(super) fn offer(&self, space: &Space, region: RegionId) {
        let usable = space.region(region).usable();
        if usable >= MIN_USABLE {
            let mut regions = lock(&self.heaps[space.heap_index(region.start())]);
            regions.push(region);
            self.bytes.fetch_add(usable, Relaxed);
        }
    }

    /// Gives the caller charge of a listed region, of heap number `home` if that has one.
    pub fn pop(&self, space: &Space, home: usize) -> Option<RegionId> {
        let from_home = self.heaps[home..].iter().chain(&self.heaps[..home]);
        let region =
            from_home.take_while(|_| self.bytes() != 0).find_map(|regions| lock(regions).pop())?;
        self.bytes.fetch_sub(space.region(region).usable(), Relaxed);
        Some(region)
    }

    /// Only in a pause.
    pub fn retain(&self, space: &Space, keep: impl Fn(RegionId) -> bool) {
        let mut bytes = 0;
        for regions in &self.heaps {
            let mut regions = lock(regions);
            regions.retain(|&region| keep(region));
            bytes += regions.iter().map(|&region| space.region(region).usable()).sum::<usize>();
        }
        self.bytes.store(bytes, Relaxed);
    }

    pub(super) fn clear(&self) {
        self.heaps.iter().for_each(|regions| lock(regions).clear());
        self.bytes.store(0, Relaxed);
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }
}
