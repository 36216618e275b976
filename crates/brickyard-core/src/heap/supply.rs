//! Taking regions under the heap limit, freeing them, and giving their memory back to the system.

use super::{Heap, OutOfMemory, Space};
use crate::memory::{REGION_SIZE, RegionId, Span, os};
use crate::sync::lock;
use crate::tables::{Descriptor, Youth};
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

/// What a region counts for against the limit: itself, two mark bitmaps and the smaller tables.
pub const REGION_COST: usize = REGION_SIZE + 2 * REGION_SIZE / 64 + 1536;

/// Counts of regions. Those in use and the warm ones together stay within the limit.
pub struct Supply {
    limit: usize,
    used: AtomicUsize,
    warm: AtomicUsize,
    /// The fewest warm regions since the last `take_unneeded`.
    fewest_warm: AtomicUsize,
    pub release_calls: AtomicU64,
}

impl Supply {
    pub fn new(limit_bytes: usize) -> Self {
        Self {
            limit: limit_bytes / REGION_COST,
            used: AtomicUsize::new(0),
            warm: AtomicUsize::new(0),
            fewest_warm: AtomicUsize::new(0),
            release_calls: AtomicU64::new(0),
        }
    }

    /// Bytes that regions could hold if all were taken.
    pub fn capacity(&self) -> usize {
        self.limit * REGION_SIZE
    }

    pub fn used_bytes(&self) -> usize {
        self.used.load(Relaxed) * REGION_SIZE
    }

    pub fn free_bytes(&self) -> usize {
        self.capacity() - self.used_bytes()
    }

    /// Whether so few regions are free that the rest should be kept for gen0 and large objects.
    pub fn is_scarce(&self) -> bool {
        self.free_bytes() < self.capacity() / 8
    }

    pub fn warm_regions(&self) -> usize {
        self.warm.load(Relaxed)
    }

    pub fn committed_bytes(&self) -> usize {
        (self.used.load(Relaxed) + self.warm_regions()) * REGION_COST
    }

    /// How many warm regions nobody has needed since the last call.
    pub fn take_unneeded(&self) -> usize {
        self.fewest_warm.swap(usize::MAX, Relaxed).min(self.warm_regions())
    }
}

/// Adjacent regions that have just been taken, and are neither described nor in a generation yet.
pub struct Taken {
    pub span: Span,
    /// Those that are not known to read as zero.
    pub warm: Vec<RegionId>,
}

fn span_of(heap: &Heap, regions: &Range<usize>) -> Span {
    Span::sized(heap.span.start + regions.start * REGION_SIZE, regions.len() * REGION_SIZE)
}

impl Space {
    /// Takes `count` adjacent regions. Page faults are dear, so warm ones from any heap come before
    /// cold ones from `home`.
    pub fn take_regions(&self, home: usize, count: usize) -> Result<Taken, OutOfMemory> {
        let supply = &self.supply;
        let within_limit =
            |used: usize| used.checked_add(count).filter(|&used| used <= supply.limit);
        supply.used.fetch_update(Relaxed, Relaxed, within_limit).map_err(|_| OutOfMemory)?;
        let from_home = || self.heaps[home..].iter().chain(&self.heaps[..home]);
        let warm = from_home()
            .take_while(|_| supply.warm_regions() >= count)
            .find_map(|heap| self.take_from(heap, count, true));
        let Some(taken) =
            warm.or_else(|| from_home().find_map(|heap| self.take_from(heap, count, false)))
        else {
            supply.used.fetch_sub(count, Relaxed);
            return Err(OutOfMemory);
        };
        supply.fewest_warm.fetch_min(supply.warm_regions(), Relaxed);
        if taken.warm.len() < count {
            let committed = supply.used.load(Relaxed) + supply.warm_regions();
            self.release(committed.saturating_sub(supply.limit));
            // A longer run is left to fault in as it is used, which may be never.
            if count == 1 {
                self.fault_in(taken.span.start.region());
            }
        }
        Ok(taken)
    }

    /// Whether some heap has `bytes` of free regions in a row.
    pub fn has_free_run(&self, bytes: usize) -> bool {
        self.heaps.iter().any(|heap| lock(&heap.pool).find_free(bytes / REGION_SIZE).is_some())
    }

    /// Takes the locks that threads outside the heap use, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        let pools: Vec<_> = self.heaps.iter().map(|heap| lock(&heap.pool)).collect();
        (pools, self.young.each_ref().map(lock))
    }

    fn take_from(&self, heap: &Heap, count: usize, only_warm: bool) -> Option<Taken> {
        let mut pool = lock(&heap.pool);
        let regions = if only_warm { pool.find_warm(count) } else { pool.find_free(count) }?;
        let span = span_of(heap, &regions);
        let taken = span.regions().zip(regions);
        let warm: Vec<_> =
            taken.filter_map(|(region, index)| pool.take(index).then_some(region)).collect();
        self.supply.warm.fetch_sub(warm.len(), Relaxed);
        heap.used_regions.fetch_add(count, Relaxed);
        Some(Taken { span, warm })
    }

    /// Frees a region, or the regions of one large object.
    ///
    /// # Safety
    /// They hold nothing live, are on no list, and have no mark bits set.
    pub unsafe fn free_regions(&self, span: Span) {
        self.fixed.forget(span.start.region(), self.region(span.start.region()).scan());
        self.youth.set(span, Youth::NONE);
        span.regions().for_each(|region| self.map.set(region, Descriptor::Nothing));
        // SAFETY: the caller's promise.
        unsafe { self.poison(span) };
        let heap = self.heap_of(span.start);
        let (first, count) =
            ((span.start - heap.span.start) / REGION_SIZE, span.len() / REGION_SIZE);
        let mut pool = lock(&heap.pool);
        (first..first + count).for_each(|index| pool.give_back(index, true));
        heap.used_regions.fetch_sub(count, Relaxed);
        self.supply.warm.fetch_add(count, Relaxed);
        self.supply.used.fetch_sub(count, Relaxed);
    }

    /// Gives the memory of up to `count` warm regions back to the system. The mapping stays whole.
    pub fn release(&self, mut count: usize) {
        /// Bounds how long an allocator can wait for the pool's lock.
        const MOST_AT_ONCE: usize = 16;
        for heap in self.heaps.iter().rev() {
            while count > 0 {
                let mut pool = lock(&heap.pool);
                let Some(regions) = pool.last_warm(count.min(MOST_AT_ONCE)) else { break };
                let span = span_of(heap, &regions);
                // SAFETY: the regions are free, and the pool's lock keeps them so.
                if !unsafe { os::release(span) } {
                    return;
                }
                self.marks.release(span);
                self.background_marks.release(span);
                count -= regions.len();
                self.supply.warm.fetch_sub(regions.len(), Relaxed);
                self.supply.release_calls.fetch_add(1, Relaxed);
                for index in regions {
                    pool.take(index);
                    pool.give_back(index, false);
                }
            }
        }
    }
}
