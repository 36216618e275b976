//! Taking regions under the heap limit, taking them back, and giving their memory to the system.

use super::commitment::Commitment;
use super::meter::Meter;
use super::paging::Paging;
use super::pool::Pool;
use super::proof::Inside;
use super::space::Space;
use super::trimming::Trimming;
use crate::config::Settings;
use crate::memory::{REGION_SIZE, RegionId, Span, os};
use crate::sync::{Mutex, lock};
use crossbeam::utils::CachePadded;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

/// What a region counts for against the limit: itself, two mark bitmaps and the smaller tables.
pub const REGION_COST: usize = REGION_SIZE + 2 * REGION_SIZE / 64 + 2048;

/// There is no room under the heap limit, or the system refuses the memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory;

/// One heap's regions.
struct Stock {
    index: usize,
    span: Span,
    pool: Mutex<Pool>,
    paging: Paging,
    used: AtomicUsize,
}

impl Stock {
    fn span_of(&self, regions: &Range<usize>) -> Span {
        Span::sized(self.span.start + regions.start * REGION_SIZE, regions.len() * REGION_SIZE)
    }
}

/// The regions in use and the warm ones together stay within the limit, with the side memory and
/// less the hollow pages. Counts are of regions.
pub struct Supply {
    heaps: Box<[CachePadded<Stock>]>,
    commitment: Commitment,
    chosen_limit: usize,
    /// Below the chosen one while the system would grant less, so that the policies see the real room.
    limit: AtomicUsize,
    used: AtomicUsize,
    warm: AtomicUsize,
    /// What the collector holds outside the heaps: handles, hooks, and dead values yet to be dropped.
    side_memory: Meter,
    /// Not for a host, whose side memory does not come from `malloc`.
    trimming: Option<Trimming>,
    /// Bytes of regions in use that have been given back to the system.
    hollow: AtomicUsize,
    is_strict: AtomicBool,
    is_cramped: AtomicBool,
    /// The fewest warm regions since the last `take_unneeded`.
    fewest_warm: AtomicUsize,
    release_calls: AtomicU64,
    is_scattered: AtomicBool,
}

/// Adjacent regions that have just been taken, and are neither described nor in a generation yet.
pub struct Taken {
    pub span: Span,
    /// Those that are not known to read as zero.
    pub warm: Vec<RegionId>,
}

impl Supply {
    pub fn new(space: &Space, settings: &Settings) -> Self {
        let stock = |index, span: Span| Stock {
            index,
            span,
            pool: Mutex::new(Pool::new(span.len() / REGION_SIZE)),
            paging: Paging::new(span, index, settings),
            used: AtomicUsize::new(0),
        };
        Self {
            heaps: (0..)
                .zip(&space.heaps)
                .map(|(index, heap)| CachePadded::new(stock(index, heap.span)))
                .collect(),
            commitment: Commitment::new(space),
            chosen_limit: settings.heap_limit / REGION_COST,
            limit: AtomicUsize::new(settings.heap_limit / REGION_COST),
            used: AtomicUsize::new(0),
            warm: AtomicUsize::new(0),
            side_memory: space.side_memory.clone(),
            trimming: (!settings.whole_only).then(|| Trimming::new(space.side_memory.clone())),
            hollow: AtomicUsize::new(0),
            is_strict: AtomicBool::new(false),
            is_cramped: AtomicBool::new(false),
            fewest_warm: AtomicUsize::new(0),
            release_calls: AtomicU64::new(0),
            is_scattered: AtomicBool::new(false),
        }
    }

    /// Bytes that regions could hold if all were taken.
    pub fn capacity(&self) -> usize {
        self.limit.load(Relaxed) * REGION_SIZE
    }

    fn is_held_back(&self) -> bool {
        self.limit.load(Relaxed) < self.chosen_limit
    }

    /// `None` if the system sets no bound.
    pub fn left_for_malloc(&self) -> Option<usize> {
        self.commitment.left()
    }

    /// Follows what the system would grant, which changes with the rest of the process.
    pub fn fit_limit_to_system(&self) {
        let bytes = self.commitment.total().saturating_add(self.commitment.room());
        self.limit.store((bytes / REGION_SIZE).min(self.chosen_limit), Relaxed);
    }

    pub fn used_bytes(&self) -> usize {
        self.capacity().saturating_sub(self.free_bytes())
    }

    pub fn used_bytes_by_heap(&self) -> Vec<usize> {
        self.heaps.iter().map(|heap| heap.used.load(Relaxed) * REGION_SIZE).collect()
    }

    pub fn free_bytes(&self) -> usize {
        self.allowed(true).saturating_sub(self.used.load(Relaxed)) * REGION_SIZE
    }

    /// How many regions may be held.
    fn allowed(&self, counts_side_memory: bool) -> usize {
        let side = if counts_side_memory { self.side_memory.bytes() / REGION_COST } else { 0 };
        // A system that charges for commitment goes on charging for hollow pages.
        let hollow = if self.is_held_back() { 0 } else { self.hollow.load(Relaxed) / REGION_COST };
        (self.limit.load(Relaxed) + hollow).saturating_sub(side)
    }

    /// `None` unless it is time for that.
    pub fn due_trimming(&self) -> Option<&Trimming> {
        let room = || (self.chosen_limit * REGION_COST).saturating_sub(self.committed_bytes());
        self.trimming.as_ref().filter(|trimming| trimming.is_due(room))
    }

    pub fn side_memory(&self) -> &Meter {
        &self.side_memory
    }

    /// Side memory can grow by much at once, which must not refuse a thread the few regions that it
    /// needs to reach its next yield. So it denies them only once collecting has failed to make room.
    pub fn set_strict(&self, is_strict: bool) {
        self.is_strict.store(is_strict, Relaxed);
    }

    /// Whether the last sweep would have left next to no room, had no region been hollowed out.
    pub fn is_cramped(&self) -> bool {
        self.is_cramped.load(Relaxed)
    }

    /// Called when gen2 has been swept.
    pub fn note_swept(&self) {
        let held = self.used.load(Relaxed) + self.side_memory.bytes() / REGION_COST;
        self.is_cramped.store(held > self.chosen_limit - self.chosen_limit / 16, Relaxed);
    }

    /// Counts pages of a region in use that have been given back.
    pub(super) fn credit(&self, bytes: usize) {
        self.hollow.fetch_add(bytes, Relaxed);
        self.release_calls.fetch_add(1, Relaxed);
    }

    /// Takes such a credit back, as the region has been freed or its pages are to be used again.
    pub(super) fn debit(&self, space: &Space, bytes: usize) {
        self.hollow.fetch_sub(bytes, Relaxed);
        self.release_excess(space);
    }

    /// Whether a credit of `bytes` can be taken back with no region too many in use.
    pub(super) fn can_debit(&self, bytes: usize) -> bool {
        let hollow = self.hollow.load(Relaxed);
        let lost = hollow / REGION_COST - hollow.saturating_sub(bytes) / REGION_COST;
        self.used.load(Relaxed) + lost <= self.allowed(self.is_strict.load(Relaxed))
    }

    /// The system would otherwise merge hollow regions into huge pages again, and so fill them.
    pub(super) fn refuse_huge_pages(&self, space: &Space, within: Span) {
        self.heaps[space.heap_index(within.start)].paging.refuse_huge_pages(within.end);
    }

    /// Gives back the warm regions that the limit has no room for.
    pub fn release_excess(&self, space: &Space) {
        let committed = self.used.load(Relaxed) + self.warm_regions();
        self.release(space, committed.saturating_sub(self.allowed(true)).min(self.warm_regions()));
    }

    /// Whether so few regions are free that the rest should be kept for gen0 and large objects.
    pub fn is_scarce(&self) -> bool {
        self.free_bytes() < self.capacity() / 8
    }

    pub fn warm_regions(&self) -> usize {
        self.warm.load(Relaxed)
    }

    pub fn committed_bytes(&self) -> usize {
        ((self.used.load(Relaxed) + self.warm_regions()) * REGION_COST)
            .saturating_sub(self.hollow.load(Relaxed))
    }

    pub fn release_calls(&self) -> u64 {
        self.release_calls.load(Relaxed)
    }

    /// How many warm regions nobody has needed since the last call.
    pub fn take_unneeded(&self) -> usize {
        self.fewest_warm.swap(usize::MAX, Relaxed).min(self.warm_regions())
    }

    /// Says whether marking has been finding its objects far apart, which steers the paging.
    pub fn set_scattered(&self, is_scattered: bool) {
        self.is_scattered.store(is_scattered, Relaxed);
    }

    /// The part of each heap that has ever been used.
    pub fn touched(&self) -> impl Iterator<Item = Span> {
        self.heaps.iter().map(|heap| heap.span_of(&(0..lock(&heap.pool).high_water())))
    }

    /// Whether some heap has `bytes` of free regions in a row, where they can be committed.
    pub fn has_free_run(&self, bytes: usize) -> bool {
        let could_cover = |heap: &Stock, end: usize| {
            let lack = self.commitment.lack(heap.index, end * REGION_SIZE);
            !self.is_held_back() || lack == 0 || self.commitment.total() + lack <= self.capacity()
        };
        self.heaps.iter().any(|heap| {
            let run = lock(&heap.pool).find_free(bytes / REGION_SIZE);
            run.is_some_and(|run| could_cover(heap, run.end))
        })
    }

    /// Takes `count` adjacent regions. Page faults are dear, so warm ones from any heap come before
    /// cold ones from `home`.
    pub fn take(&self, space: &Space, home: usize, count: usize) -> Result<Taken, OutOfMemory> {
        let allowed = self.allowed(count > 1 || self.is_strict.load(Relaxed));
        let within_limit = |used: usize| used.checked_add(count).filter(|&used| used <= allowed);
        self.used.fetch_update(Relaxed, Relaxed, within_limit).map_err(|_| OutOfMemory)?;
        let from_home = || self.heaps[home..].iter().chain(&self.heaps[..home]);
        let warm = from_home()
            .take_while(|_| self.warm_regions() >= count)
            .find_map(|heap| self.take_from(space, heap, |pool| pool.find_warm(count)));
        let cold = || {
            from_home().find_map(|heap| self.take_from(space, heap, |pool| pool.find_free(count)))
        };
        let after_giving_back = || {
            // What other heaps are charged for may be what the system is short of.
            self.has_address_space_for(count).then(|| self.release(space, usize::MAX))?;
            cold()
        };
        let Some(taken) = warm.or_else(cold).or_else(after_giving_back) else {
            self.used.fetch_sub(count, Relaxed);
            return Err(OutOfMemory);
        };
        self.fewest_warm.fetch_min(self.warm_regions(), Relaxed);
        self.release_excess(space);
        if taken.warm.len() < count {
            // A longer run is left to fault in as it is used, which may be never.
            if count == 1 {
                self.fault_in(space, taken.span);
            }
        }
        Ok(taken)
    }

    fn fault_in(&self, space: &Space, region: Span) {
        let paging = &self.heaps[space.heap_index(region.start)].paging;
        if paging.fault_in(region, self.is_scattered.load(Relaxed)) {
            space.marks.populate(region);
            space.background_marks.populate(region);
        }
    }

    /// Makes one more region warm, if the limit allows, so that a pause need not wait for its memory.
    pub fn warm_one(&self, _: Inside, space: &Space, home: usize) {
        let room = |used: usize| {
            (used + self.warm_regions() < self.limit.load(Relaxed)).then_some(used + 1)
        };
        if self.used.fetch_update(Relaxed, Relaxed, room).is_ok() {
            match self.take_from(space, &self.heaps[home], Pool::find_cold) {
                Some(taken) => {
                    self.fault_in(space, taken.span);
                    self.give_back(space, taken.span);
                }
                None => _ = self.used.fetch_sub(1, Relaxed),
            }
        }
    }

    fn has_address_space_for(&self, count: usize) -> bool {
        self.heaps.iter().any(|heap| lock(&heap.pool).find_free(count).is_some())
    }

    fn take_from(
        &self,
        space: &Space,
        heap: &Stock,
        find: impl FnOnce(&Pool) -> Option<Range<usize>>,
    ) -> Option<Taken> {
        let mut pool = lock(&heap.pool);
        let regions = find(&pool)?;
        let end = regions.end * REGION_SIZE;
        if self.commitment.lack(heap.index, end) != 0 {
            let is_covered = self.commitment.cover(space, heap.index, end);
            self.fit_limit_to_system();
            is_covered.then_some(())?;
        }
        let span = heap.span_of(&regions);
        let taken = span.regions().zip(regions);
        let warm: Vec<_> =
            taken.filter_map(|(region, index)| pool.take(index).then_some(region)).collect();
        self.warm.fetch_sub(warm.len(), Relaxed);
        heap.used.fetch_add(span.len() / REGION_SIZE, Relaxed);
        Some(Taken { span, warm })
    }

    /// Takes back regions that are neither described nor in a generation any more.
    pub(super) fn give_back(&self, space: &Space, span: Span) {
        let heap = &self.heaps[space.heap_index(span.start)];
        let (first, count) =
            ((span.start - heap.span.start) / REGION_SIZE, span.len() / REGION_SIZE);
        let mut pool = lock(&heap.pool);
        (first..first + count).for_each(|index| pool.give_back(index, true));
        heap.used.fetch_sub(count, Relaxed);
        self.warm.fetch_add(count, Relaxed);
        self.used.fetch_sub(count, Relaxed);
    }

    /// Gives the memory of up to `count` warm regions back to the system, and the commitment of
    /// what that leaves unused at the end of a heap.
    pub fn release(&self, space: &Space, mut count: usize) {
        /// Bounds how long an allocator can wait for the pool's lock.
        const MOST_AT_ONCE: usize = 16;
        for heap in self.heaps.iter().rev() {
            if count == 0 {
                return;
            }
            while count > 0 {
                let mut pool = lock(&heap.pool);
                let Some(regions) = pool.last_warm(count.min(MOST_AT_ONCE)) else { break };
                let span = heap.span_of(&regions);
                // SAFETY: the regions are free, and the pool's lock keeps them so.
                if !unsafe { os::release(span) } {
                    return;
                }
                space.marks.release(span);
                space.background_marks.release(span);
                space.pending.release(span);
                count -= regions.len();
                self.warm.fetch_sub(regions.len(), Relaxed);
                self.release_calls.fetch_add(1, Relaxed);
                for index in regions {
                    pool.take(index);
                    pool.give_back(index, false);
                }
            }
            let pool = lock(&heap.pool);
            let needed = pool.end_of_memory() * REGION_SIZE;
            // SAFETY: a region that is neither in use nor warm is free and released.
            if let Some(rest) = unsafe { self.commitment.shrink(space, heap.index, needed) } {
                heap.paging.advise(rest);
            }
        }
    }

    /// Takes the locks, for a `fork`.
    pub(super) fn freeze(&self) -> impl Sized + '_ {
        self.heaps.iter().map(|heap| lock(&heap.pool)).collect::<Vec<_>>()
    }
}
