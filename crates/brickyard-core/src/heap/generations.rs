//! Which regions are young, how large each generation is, and where objects are born.
//!
//! When nearly everything survives, a young collection only marks, copies and scans cards for
//! nothing. So while *pretenuring* there is no young generation at all: mutators bump through gen2's
//! gaps and through new gen2 regions. With nothing younger to refer to, a new object can be
//! initialised with no barrier and no card is ever set.

use super::proof::Stopped;
use super::space::Space;
use crate::memory::{RegionId, Span};
use crate::sync::{Mutex, lock};
use crate::tables::Youth;
use crossbeam::utils::CachePadded;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize, fence};

/// One heap's part of the young generations.
#[derive(Default)]
struct Young {
    /// The regions of gen0 and gen1; a large object is listed by its first.
    regions: [Mutex<Vec<RegionId>>; 2],
    /// Bytes of gen0 handed to mutators since the last collection.
    allocated: AtomicUsize,
}

pub struct Generations {
    heaps: Box<[CachePadded<Young>]>,
    /// Bytes of objects in each generation, apart from what the heaps count as `allocated`.
    bytes: [AtomicUsize; 3],
    /// Bytes of gen2's slabs that have been handed out in place of gen0 since the last collection.
    born_old: AtomicUsize,
    pretenuring: AtomicBool,
}

impl Generations {
    pub fn new(heaps: usize) -> Self {
        let (bytes, born_old, pretenuring) = Default::default();
        Self {
            heaps: (0..heaps).map(|_| CachePadded::default()).collect(),
            bytes,
            born_old,
            pretenuring,
        }
    }

    /// Puts a region, or the regions of one large object, in a generation whose list it is not on.
    pub fn enrol(&self, space: &Space, regions: Span, youth: Youth) {
        let (first, before) = (regions.start.region(), space.youth.of(regions.start));
        if youth != Youth::GEN0 && matches!(before, Youth::GEN0 | Youth::NONE) {
            space.card_starts.forget(first.span());
        }
        if youth.is_gen2() {
            space.region(first).set_swept_in(space.sweep_number());
        } else {
            let heap = &self.heaps[space.heap_index(regions.start)];
            lock(&heap.regions[youth.generation()]).push(first);
        }
        // Pairs with the fence in `find_in_heap`: whoever sees the new youth does not see the
        // descriptor of what the region held before.
        fence(Release);
        space.youth.set(regions, youth);
    }

    /// Moves gen0's or gen1's regions to `condemned`, and restarts the count of its bytes.
    pub fn condemn(&self, _: Stopped, youth: Youth, condemned: &mut Vec<RegionId>) {
        self.bytes[youth.generation()].store(0, Relaxed);
        for heap in &self.heaps {
            condemned.append(&mut lock(&heap.regions[youth.generation()]));
            heap.allocated.store(0, Relaxed);
        }
    }

    pub fn young_regions(&self, youth: Youth) -> usize {
        self.heaps.iter().map(|heap| lock(&heap.regions[youth.generation()]).len()).sum()
    }

    pub(super) fn count_allocated(&self, heap: usize, bytes: usize) {
        if !self.is_pretenuring() {
            self.heaps[heap].allocated.fetch_add(bytes, Relaxed);
        }
    }

    pub(super) fn count_born_old(&self, bytes: usize) {
        self.grow(2, bytes);
        if !self.is_pretenuring() {
            self.born_old.fetch_add(bytes, Relaxed);
        }
    }

    /// For the policies, such bytes have been allocated in gen0, and have survived it.
    pub fn take_born_old(&self, _: Stopped) -> usize {
        self.born_old.swap(0, Relaxed)
    }

    /// Bytes of gen0 that one heap has handed to mutators since the last collection.
    pub fn allocated_in(&self, heap: usize) -> usize {
        self.heaps[heap].allocated.load(Relaxed)
    }

    pub fn allocated(&self) -> usize {
        (0..self.heaps.len()).map(|heap| self.allocated_in(heap)).sum()
    }

    pub fn grow(&self, generation: usize, bytes: usize) {
        self.bytes[generation].fetch_add(bytes, Relaxed);
    }

    pub fn shrink(&self, generation: usize, bytes: usize) {
        self.bytes[generation].fetch_sub(bytes, Relaxed);
    }

    /// Bytes of objects in gen1 or gen2.
    pub fn size(&self, generation: usize) -> usize {
        self.bytes[generation].load(Relaxed)
    }

    pub fn sizes(&self) -> [usize; 3] {
        [self.size(0) + self.allocated(), self.size(1), self.size(2)]
    }

    #[inline]
    pub fn is_pretenuring(&self) -> bool {
        self.pretenuring.load(Relaxed)
    }

    /// Pretenuring begins only if gen0 and gen1 are empty.
    pub(super) fn set_pretenuring(&self, _: Stopped, wanted: bool) {
        let is_empty = |youth| self.young_regions(youth) == 0;
        self.pretenuring.store(wanted && is_empty(Youth::GEN0) && is_empty(Youth::GEN1), Relaxed);
    }

    /// The generation of a region that a mutator opens now.
    pub(super) fn birth_youth(&self) -> Youth {
        if self.is_pretenuring() { Youth::GEN2 } else { Youth::GEN0 }
    }

    /// Takes the locks, for a `fork`.
    pub(super) fn freeze(&self) -> impl Sized + '_ {
        self.heaps.iter().map(|heap| heap.regions.each_ref().map(lock)).collect::<Vec<_>>()
    }
}
