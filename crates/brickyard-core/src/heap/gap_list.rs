//! The regions of one generation whose gaps are waiting to be filled.
//!
//! They are ranked by their largest gap, and filled from the lowest rank up. So the large gaps are kept
//! for the objects that nothing else suits, which would otherwise take new regions.

use super::space::Space;
use crate::memory::{REGION_SIZE, RegionId, Span};
use crate::object::MAX_MOVING_SIZE;
use crate::sync::{Mutex, lock};
use crossbeam::utils::CachePadded;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const MIN_USABLE: usize = REGION_SIZE / 64;
/// A rank is a power of two that the largest gap reaches.
const RANKS: usize = MAX_MOVING_SIZE.ilog2() as usize + 1;
/// How many regions are tried for one object. A rank can be too high, once gaps have been taken.
const MOST_TRIES: usize = 4;

type Ranked = [Vec<RegionId>; RANKS];

pub struct GapList {
    /// Each heap lists its own regions.
    heaps: Box<[CachePadded<Mutex<Ranked>>]>,
    bytes: AtomicUsize,
}

impl GapList {
    pub fn new(heaps: usize) -> Self {
        let heaps = (0..heaps).map(|_| CachePadded::default()).collect();
        Self { heaps, bytes: AtomicUsize::new(0) }
    }

    /// Lists the region if enough of it can be used.
    pub(super) fn offer(&self, space: &Space, region: RegionId) {
        let info = space.region(region);
        if info.usable() >= MIN_USABLE {
            let rank = (info.largest_gap.load(Relaxed).ilog2() as usize).min(RANKS - 1);
            let mut ranked = lock(&self.heaps[space.heap_index(region.start())]);
            ranked[rank].push(region);
            self.bytes.fetch_add(info.usable(), Relaxed);
        }
    }

    /// Gives the caller charge of a listed region, of heap number `home` if that has one.
    pub fn pop(&self, space: &Space, home: usize) -> Option<RegionId> {
        // Another heap's small gaps go before this one's largest.
        self.pop_ranked(space, home, 0..RANKS - 1)
            .or_else(|| self.pop_ranked(space, home, RANKS - 1..RANKS))
    }

    fn pop_ranked(&self, space: &Space, home: usize, ranks: Range<usize>) -> Option<RegionId> {
        let from_home = self.heaps[home..].iter().chain(&self.heaps[..home]);
        let region = from_home
            .take_while(|_| self.bytes() != 0)
            .find_map(|ranked| lock(ranked)[ranks.clone()].iter_mut().find_map(Vec::pop))?;
        self.bytes.fetch_sub(space.region(region).usable(), Relaxed);
        Some(region)
    }

    /// Cuts room for one object from a gap that suits it. Its region stays on offer, so the caller may
    /// fill the room but not list any of it.
    pub fn cut(&self, space: &Space, home: usize, size: usize) -> Option<Span> {
        for _ in 0..MOST_TRIES {
            let rank = size.next_power_of_two().ilog2() as usize;
            let region = self.pop_ranked(space, home, rank..RANKS)?;
            let room = space.cut_from_gap(region, size);
            self.offer(space, region);
            if room.is_some() {
                return room;
            }
        }
        None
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
        self.heaps.iter().for_each(|ranked| lock(ranked).iter_mut().for_each(Vec::clear));
        self.bytes.store(0, Relaxed);
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }
}
