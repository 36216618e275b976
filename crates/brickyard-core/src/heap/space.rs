//! The whole of a collector's memory: one reservation, divided between the heaps, and its tables.

use super::fixed::FixedSpace;
use super::immortal::Segments;
use super::nursery::Nursery;
use super::paging::{HUGE_PAGE, Paging};
use super::pool::Pool;
use super::supply::Supply;
use super::{GapList, Region};
use crate::config::Settings;
use crate::memory::{Address, Mapping, REGION_SHIFT, REGION_SIZE, RegionId, Span};
use crate::sync::{Mutex, lock};
use crate::tables::{
    AddressMap, BrickTable, CardStarts, CardTable, MarkBits, Table, Youth, YouthTable,
};
use crossbeam::utils::CachePadded;
use std::io;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, fence};

/// One core's share of the collector.
pub struct Heap {
    pub span: Span,
    pub bricks: BrickTable,
    pub cards: CardTable,
    pub(super) pool: Mutex<Pool>,
    pub(super) paging: Paging,
    pub(super) nursery: Mutex<Nursery>,
    pub(super) used_regions: AtomicUsize,
    /// Bytes of gen0 handed to mutators since the last collection.
    pub allocated: AtomicUsize,
}

impl Heap {
    /// The part of the heap that has ever been used.
    pub fn touched(&self) -> Span {
        Span::sized(self.span.start, lock(&self.pool).high_water() * REGION_SIZE)
    }

    pub fn used_bytes(&self) -> usize {
        self.used_regions.load(Relaxed) * REGION_SIZE
    }
}

pub struct Space {
    pub span: Span,
    pub youth: YouthTable,
    pub bricks: BrickTable,
    pub cards: CardTable,
    pub card_starts: CardStarts,
    /// Used within a pause, and all clear between pauses.
    pub marks: MarkBits,
    /// Used by a background cycle, and all clear between cycles.
    pub background_marks: MarkBits,
    pub map: AddressMap,
    regions: Table<Region, REGION_SHIFT>,
    pub heaps: Box<[CachePadded<Heap>]>,
    pub fixed: FixedSpace,
    pub segments: Segments,
    pub supply: Supply,
    /// The regions of gen0 and gen1; a large object is listed by its first.
    pub(super) young: [Mutex<Vec<RegionId>>; 2],
    pub gen1_gaps: GapList,
    pub gen2_gaps: GapList,
    /// Bytes of objects in each generation, apart from what the heaps count as `allocated`.
    pub generation_bytes: [AtomicUsize; 3],
    /// Counts background sweeps. Changes only in a pause.
    pub sweep: AtomicU32,
    /// Whether objects are born in gen2. Changes only in a pause.
    pub(super) pretenuring: AtomicBool,
    /// Whether marking has been finding its objects far apart. It only steers.
    pub is_scattered: AtomicBool,
    pub(super) interior_offsets: Option<Vec<usize>>,
    pub(super) poison: bool,
    _mapping: Mapping,
}

impl Space {
    pub fn new(settings: &Settings) -> io::Result<Self> {
        let mapping = Mapping::new(settings.heaps * settings.heap_span, HUGE_PAGE)?;
        let span = mapping.span();
        let (bricks, cards) = (BrickTable::new(span)?, CardTable::new(span)?);
        let heap = |index: usize| {
            let span = Span::sized(span.start + index * settings.heap_span, settings.heap_span);
            CachePadded::new(Heap {
                span,
                bricks: bricks.slice(span),
                cards: cards.slice(span),
                pool: Mutex::new(Pool::new(span.len() / REGION_SIZE)),
                paging: Paging::new(span, settings.huge_pages),
                nursery: Mutex::default(),
                used_regions: AtomicUsize::new(0),
                allocated: AtomicUsize::new(0),
            })
        };
        Ok(Self {
            span,
            heaps: (0..settings.heaps).map(heap).collect(),
            youth: YouthTable::new(span)?,
            bricks,
            cards,
            card_starts: CardStarts::new(span)?,
            marks: MarkBits::new(span)?,
            background_marks: MarkBits::new(span)?,
            map: AddressMap::new(),
            regions: Table::new(span)?,
            fixed: FixedSpace::new(),
            segments: Segments::default(),
            supply: Supply::new(settings.heap_limit),
            young: Default::default(),
            gen1_gaps: GapList::default(),
            gen2_gaps: GapList::default(),
            generation_bytes: Default::default(),
            sweep: AtomicU32::new(0),
            pretenuring: AtomicBool::new(false),
            is_scattered: AtomicBool::new(false),
            interior_offsets: settings.interior_offsets.clone(),
            poison: settings.verify,
            _mapping: mapping,
        })
    }

    #[inline(always)]
    pub fn region(&self, region: RegionId) -> &Region {
        self.regions.at(region.start())
    }

    pub fn heap_index(&self, address: Address) -> usize {
        (address - self.span.start) / self.heaps[0].span.len()
    }

    pub fn heap_of(&self, address: Address) -> &Heap {
        &self.heaps[self.heap_index(address)]
    }

    /// Puts a region, or the regions of one large object, in a generation whose list it is not on.
    pub fn enrol(&self, regions: Span, youth: Youth) {
        let first = regions.start.region();
        if youth != Youth::GEN0 && matches!(self.youth.of(regions.start), Youth::GEN0 | Youth::NONE)
        {
            self.card_starts.forget(first.span());
        }
        if youth.is_gen2() {
            self.region(first).set_swept_in(self.sweep.load(Relaxed));
        } else {
            lock(&self.young[youth.generation()]).push(first);
        }
        // Pairs with the fence in `find_in_heap`: whoever sees the new youth does not see the
        // descriptor of what the region held before.
        fence(Release);
        self.youth.set(regions, youth);
    }

    /// Empties the list of gen0's or gen1's regions.
    pub fn take_young(&self, youth: Youth) -> Vec<RegionId> {
        std::mem::take(&mut lock(&self.young[youth.generation()]))
    }

    pub fn young_regions(&self, youth: Youth) -> usize {
        lock(&self.young[youth.generation()]).len()
    }

    /// Bytes of gen0 handed to mutators since the last collection.
    pub fn allocated(&self) -> usize {
        self.heaps.iter().map(|heap| heap.allocated.load(Relaxed)).sum()
    }

    pub fn sizes(&self) -> [usize; 3] {
        let [gen0, gen1, gen2] = self.generation_bytes.each_ref().map(|bytes| bytes.load(Relaxed));
        [gen0 + self.allocated(), gen1, gen2]
    }

    /// Fills dead memory with a pattern, while the verifier is on, so that using it shows.
    ///
    /// # Safety
    /// The span is in the heap and holds nothing live.
    #[inline]
    pub unsafe fn poison(&self, dead: Span) {
        if self.poison && !dead.is_empty() {
            // SAFETY: the caller's promise.
            unsafe { dead.start.as_ptr::<u8>().write_bytes(0xDB, dead.len()) };
        }
    }
}
