//! A collector's address space: one reservation, divided between the heaps, and its side tables.

use super::conservative::Conservative;
use super::immortal::Segments;
use super::meter::Meter;
use super::paging::HUGE_PAGE;
use super::pending::Pending;
use super::proof::Stopped;
use super::region::Region;
use super::size_class::{OffsetMaps, bare_layout};
use super::slab::{Slab, SlabTable};
use crate::config::Settings;
use crate::memory::{Address, Mapping, REGION_SHIFT, RegionId, Span};
use crate::object::{Layout, Object, Word};
use crate::tables::{
    AddressMap, BrickTable, CardStarts, CardTable, Descriptor, MarkBits, Table, Youth, YouthTable,
};
use std::io;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

/// One core's address range, with its slices of the tables.
pub struct Heap {
    pub span: Span,
    pub bricks: BrickTable,
    pub cards: CardTable,
}

/// It holds no lists and takes no decisions. Each table says who may write it.
pub struct Space {
    pub span: Span,
    pub heaps: Box<[Heap]>,
    pub youth: YouthTable,
    pub bricks: BrickTable,
    pub cards: CardTable,
    pub card_starts: CardStarts,
    /// Used within a pause, and all clear between pauses.
    pub marks: MarkBits,
    /// Used by a background cycle, and all clear between cycles.
    pub background_marks: MarkBits,
    pub pending: Pending,
    pub map: AddressMap,
    pub(super) side_memory: Meter,
    pub segments: Segments,
    pub slabs: SlabTable,
    pub conservative: Conservative,
    pub(super) offset_maps: OffsetMaps,
    regions: Table<Region, REGION_SHIFT>,
    sweeps: AtomicU32,
    has_had_slabs: AtomicBool,
    poison: bool,
    pub(super) mapping: Mapping,
}

impl Space {
    pub fn new(settings: &Settings) -> io::Result<Self> {
        let mapping = Mapping::reserved(settings.heaps * settings.heap_span, HUGE_PAGE)?;
        let (span, side_memory) = (mapping.span(), Meter::default());
        let (bricks, cards) = (BrickTable::new(span)?, CardTable::new(span)?);
        let heap = |index: usize| {
            let span = Span::sized(span.start + index * settings.heap_span, settings.heap_span);
            Heap { span, bricks: bricks.slice(span), cards: cards.slice(span) }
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
            pending: Pending::new(span, &side_memory)?,
            map: AddressMap::new(),
            side_memory,
            segments: Segments::default(),
            slabs: SlabTable::new(span)?,
            conservative: Conservative::new(settings.interior_offsets.as_deref()),
            offset_maps: OffsetMaps::new(),
            regions: Table::new(span)?,
            sweeps: AtomicU32::new(0),
            has_had_slabs: AtomicBool::new(false),
            poison: settings.verify,
            mapping,
        })
    }

    /// Lets `span` and its entries in every table be written.
    pub(super) fn commit(&self, span: Span) -> io::Result<()> {
        self.youth.commit(span)?;
        self.bricks.commit(span)?;
        self.cards.commit(span)?;
        self.card_starts.commit(span)?;
        self.marks.commit(span)?;
        self.background_marks.commit(span)?;
        self.pending.commit(span)?;
        self.slabs.commit(span)?;
        self.regions.commit(span)?;
        self.mapping.commit(span)
    }

    #[inline(always)]
    pub fn region(&self, region: RegionId) -> &Region {
        self.regions.at(region.start())
    }

    pub fn heap_index(&self, address: Address) -> usize {
        (address - self.span.start) / self.heaps[0].span.len()
    }

    /// The regions in use, in address order; a run is given by its first.
    pub fn regions(&self) -> impl Iterator<Item = RegionId> {
        let has_objects =
            |descriptor| !matches!(descriptor, Descriptor::Back { .. } | Descriptor::Immortal);
        self.map
            .iter()
            .filter_map(move |(region, descriptor)| has_objects(descriptor).then_some(region))
    }

    /// A region's span or, if it starts a run, the run's.
    pub fn extent(&self, region: RegionId) -> Span {
        match self.map.get(region.start()) {
            Descriptor::Run { regions } => region.run(regions as usize),
            _ => region.span(),
        }
    }

    /// The youth of what a precise slot's word refers to; `NONE` if it is not a reference.
    #[inline(always)]
    pub fn youth_of(&self, word: Word) -> Youth {
        if word.is_immediate() { Youth::NONE } else { self.youth.of(word.address()) }
    }

    /// Called before the first bare object is made. Whoever gets a reference to one sees it.
    pub(super) fn note_slabs(&self) {
        self.has_had_slabs.store(true, Relaxed);
    }

    /// The slab of an object that has no header.
    #[inline(always)]
    pub fn slab_of(&self, object: Object) -> Option<Slab> {
        self.has_had_slabs.load(Relaxed).then(|| self.slabs.at(object.address()))?
    }

    /// The layout of any object, and its memory: with its header, if it has one.
    ///
    /// # Safety
    /// The object is there, and `'a` ends before its collector does.
    #[inline(always)]
    pub unsafe fn describe<'a>(&self, object: Object) -> (&'a Layout, Span) {
        match self.slab_of(object) {
            Some(slab) => {
                (bare_layout(slab.scan()), Span::sized(object.address(), slab.cell_size()))
            }
            // SAFETY: it is there, and is in no slab, so it has a header.
            None => unsafe { (object.layout(), object.span()) },
        }
    }

    /// # Safety
    /// The object is there.
    #[inline(always)]
    pub unsafe fn payload_of(&self, object: Object) -> Span {
        // SAFETY: it is there, and the layout is not kept.
        Span::new(object.address(), unsafe { self.describe(object) }.1.end)
    }

    /// The number of the latest background sweep.
    #[inline]
    pub fn sweep_number(&self) -> u32 {
        self.sweeps.load(Relaxed)
    }

    /// Makes every region of gen2 unswept at once.
    pub fn begin_sweep(&self, _: Stopped) {
        self.sweeps.fetch_add(1, Relaxed);
    }

    /// Whether the background sweeper has yet to finish with a region, or with the run that it starts.
    #[inline]
    pub fn awaits_sweep(&self, region: RegionId) -> bool {
        self.youth.of(region.start()).is_gen2()
            && self.region(region).swept_in() != self.sweep_number()
    }

    /// Whether the object is dead but not yet swept. Its slots may point into reused memory.
    pub fn is_unswept_garbage(&self, object: Object) -> bool {
        self.awaits_sweep(object.start().region())
            && !self.background_marks.is_marked(object.start())
    }

    /// Readies a chunk of gen2 for objects to be born in. While `marking`, they are born marked.
    #[inline]
    pub fn prepare_old_chunk(&self, chunk: Span, marking: bool) {
        self.card_starts.forget(chunk);
        if marking {
            self.background_marks.mark(chunk);
        }
    }

    pub fn is_verified(&self) -> bool {
        self.poison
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
