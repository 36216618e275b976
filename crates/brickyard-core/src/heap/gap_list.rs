//! The regions of one generation whose gaps are waiting to be filled, ranked by their largest.

use super::gap_classes::GAP_CLASSES;
use super::space::Space;
use crate::memory::{REGION_SIZE, RegionId};
use crate::sync::{Mutex, lock};
use crossbeam::utils::CachePadded;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

const MIN_USABLE: usize = REGION_SIZE / 128;

type Ranked = [Vec<RegionId>; GAP_CLASSES];

pub struct GapList {
    /// Each heap lists its own regions.
    heaps: Box<[CachePadded<Mutex<Ranked>>]>,
    /// A bit for each rank that may have a region. The heaps' locks order its changes: see `pop`.
    ranks: CachePadded<AtomicU64>,
    bytes: AtomicUsize,
}

impl GapList {
    pub fn new(heaps: usize) -> Self {
        let ranked = |_| CachePadded::new(Mutex::new([const { Vec::new() }; GAP_CLASSES]));
        let (ranks, bytes) = Default::default();
        Self { heaps: (0..heaps).map(ranked).collect(), ranks, bytes }
    }

    /// Lists the region if enough of it can be used.
    pub(super) fn offer(&self, space: &Space, region: RegionId) {
        let info = space.region(region);
        if let Some(rank) = info.gaps.rank().filter(|_| info.usable() >= MIN_USABLE) {
            let mut ranked = lock(&self.heaps[space.heap_index(region.start())]);
            ranked[rank].push(region);
            self.bytes.fetch_add(info.usable(), Relaxed);
            if self.ranks() >> rank & 1 == 0 {
                self.ranks.fetch_or(1 << rank, Relaxed);
            }
        }
    }

    #[inline]
    pub(super) fn ranks(&self) -> u64 {
        self.ranks.load(Relaxed)
    }

    /// Gives the caller charge of a region of that rank, of heap number `home` if that has one.
    pub(super) fn pop(&self, space: &Space, home: usize, rank: usize) -> Option<RegionId> {
        let from_home = || self.heaps[home..].iter().chain(&self.heaps[..home]);
        let find = || from_home().find_map(|ranked| lock(ranked)[rank].pop());
        let region = find().or_else(|| {
            // An offer either comes before this second look, or finds the bit clear.
            self.ranks.fetch_and(!(1 << rank), Relaxed);
            find().inspect(|_| _ = self.ranks.fetch_or(1 << rank, Relaxed))
        })?;
        self.bytes.fetch_sub(space.region(region).usable(), Relaxed);
        Some(region)
    }

    /// Only in a pause.
    pub fn retain(&self, space: &Space, keep: impl Fn(RegionId) -> bool) {
        let mut bytes = 0;
        for ranked in &self.heaps {
            for regions in &mut *lock(ranked) {
                regions.retain(|&region| keep(region));
                bytes += regions.iter().map(|&region| space.region(region).usable()).sum::<usize>();
            }
        }
        self.bytes.store(bytes, Relaxed);
    }

    pub(super) fn clear(&self) {
        if self.ranks.swap(0, Relaxed) != 0 {
            self.heaps.iter().for_each(|ranked| lock(ranked).iter_mut().for_each(Vec::clear));
            self.bytes.store(0, Relaxed);
        }
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }
}
