//! The fixed space: objects that never move, in cells of size-classed blocks or in runs of regions.
//!
//! A cell is free when its header is zero. Blocks and runs are born in gen0, unless all objects are
//! being born in gen2 or the caller asks for an old run. Only when a gen2 block is at least half free,
//! or regions are scarce, are its cells used again. Such objects are born old: while anything is
//! young, their cards are set beforehand, so that they can be initialised with no barrier.

use super::proof::Inside;
use super::size_class::{self, CLASSES, FIRST_CELL, cell_size, cells_in_block};
use super::source::RegionSource;
use super::space::Space;
use super::supply::OutOfMemory;
use crate::memory::{REGION_SIZE, RegionId, Span, WORD};
use crate::object::{Object, Scan};
use crate::sync::{Mutex, lock};
use crate::tables::{CARD_SIZE, Descriptor, Plane, Youth};
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

/// About how much a thread takes at once.
const BATCH_BYTES: usize = 16 << 10;

/// The blocks with free cells, of one class and one way of scanning.
#[derive(Default)]
struct Blocks {
    /// The block that is being handed out, and its first cell not yet looked at.
    current: Option<(RegionId, usize)>,
    young: Vec<RegionId>,
    old: Vec<RegionId>,
}

pub struct FixedSpace {
    blocks: Box<[Mutex<Blocks>]>,
}

impl FixedSpace {
    pub fn new() -> Self {
        Self { blocks: (0..Cells::KINDS).map(|_| Mutex::default()).collect() }
    }
}

/// Free cells that one thread may use until the next pause.
#[derive(Clone, Copy, Default)]
pub struct Cells {
    /// The first of up to 64 cells in a row.
    first: Span,
    free: u64,
}

impl Cells {
    /// How many pairs of a scan and a class there are.
    pub const KINDS: usize = Scan::ALL.len() * CLASSES;

    /// Numbers them from zero.
    #[inline]
    pub fn index(scan: Scan, class: u8) -> usize {
        scan as usize * CLASSES + usize::from(class)
    }

    pub fn bytes(&self) -> usize {
        self.free.count_ones() as usize * self.first.len()
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Span> {
        let index = std::num::NonZero::new(self.free)?.trailing_zeros() as usize;
        self.free &= self.free - 1;
        Some(Span::sized(self.first.start + index * self.first.len(), self.first.len()))
    }
}

/// Regions set aside for one large object, which collections do not know of yet.
pub struct Run {
    span: Span,
    warm: Vec<RegionId>,
    size: usize,
}

impl Run {
    pub fn take(source: RegionSource, home: usize, size: usize) -> Result<Self, OutOfMemory> {
        let taken = source.supply.take(source.space, home, Self::footprint(size) / REGION_SIZE)?;
        Ok(Self { span: taken.span, warm: taken.warm, size })
    }

    /// Bytes that an object of `size` takes as a run.
    pub fn footprint(size: usize) -> usize {
        size.saturating_add(FIRST_CELL).checked_next_multiple_of(REGION_SIZE).unwrap_or(usize::MAX)
    }

    /// Zeroes the object. This needs no place in the heap, so it holds up no collection.
    pub fn zero(&self) {
        let end = self.span.start + FIRST_CELL + self.size;
        for region in &self.warm {
            let dirty = Span::new(region.start(), region.span().end.min(end));
            // SAFETY: these regions are ours alone.
            unsafe { dirty.start.as_ptr::<u8>().write_bytes(0, dirty.len()) };
        }
    }
}

impl FixedSpace {
    /// A batch of free cells with zero headers. While `marking`, old ones count as live at once.
    pub fn take_cells(
        &self,
        _: Inside,
        source: RegionSource,
        home: usize,
        (scan, class): (Scan, u8),
        marking: bool,
    ) -> Result<Cells, OutOfMemory> {
        let space = source.space;
        let mut blocks = lock(&self.blocks[Cells::index(scan, class)]);
        let cells = loop {
            let listed = blocks
                .current
                .take()
                .or_else(|| Some((blocks.young.pop().or_else(|| blocks.old.pop())?, 0)));
            let (block, from) = match listed {
                Some(listed) if source.fill_in(listed.0).is_ok() => listed,
                Some((hollow, _)) => {
                    // There is no room for its pages, but a whole block may be listed too.
                    let is_whole = |it: &RegionId| space.region(*it).hollow.load(Relaxed) == 0;
                    blocks.old.push(hollow);
                    let whole = blocks.old.iter().rposition(is_whole).ok_or(OutOfMemory)?;
                    (blocks.old.swap_remove(whole), 0)
                }
                None => (self.open_block(source, home, scan, class)?, 0),
            };
            let to =
                (from + (BATCH_BYTES / cell_size(class)).clamp(1, 64)).min(cells_in_block(class));
            blocks.current = (to < cells_in_block(class)).then_some((block, to));
            let cells = free_cells(space, block, class, from..to);
            if cells.free != 0 {
                break cells;
            }
        };
        drop(blocks);
        let block = cells.first.start.region();
        space.region(block).live.fetch_add(cells.bytes(), Relaxed);
        space.region(block).idle.store(0, Relaxed);
        source.generations.count_allocated(home, cells.bytes());
        if space.youth.of(block.start()) != Youth::GEN0 {
            prepare_old_cells(source, cells, marking);
        }
        Ok(cells)
    }

    fn open_block(
        &self,
        source: RegionSource,
        home: usize,
        scan: Scan,
        class: u8,
    ) -> Result<RegionId, OutOfMemory> {
        source.space.offset_maps.prepare(class);
        let span = source.supply.take(source.space, home, 1)?.span;
        source.open_fixed(span, 0, scan, source.generations.birth_youth());
        source.space.map.set(span.start.region(), Descriptor::Block { class });
        Ok(span.start.region())
    }

    /// Puts a run where objects are born or, if `is_old`, in gen2; and returns its object with a zero header.
    pub fn open_run(
        &self,
        _: Inside,
        source: RegionSource,
        run: Run,
        scan: Scan,
        is_old: bool,
        marking: bool,
    ) -> Object {
        let RegionSource { space, generations, .. } = source;
        let object = size_class::run_object(run.span.start.region());
        // SAFETY: the run is ours alone, and has room before the header.
        unsafe {
            (object.start() - WORD).as_ptr::<usize>().write(run.size);
            object.set_header(0);
        }
        let youth = if is_old { Youth::GEN2 } else { generations.birth_youth() };
        source.open_fixed(run.span, run.size, scan, youth);
        if youth == Youth::GEN2 {
            generations.grow(2, run.size);
            space.prepare_old_chunk(Span::sized(object.start(), WORD), marking);
        } else {
            generations.count_allocated(space.heap_index(run.span.start), run.span.len());
        }
        space.map.set_run(run.span);
        object
    }

    /// Offers the free cells of a block that has just been swept, if its generation can use them.
    pub(super) fn offer_block(&self, source: RegionSource, block: RegionId, class: u8) {
        let (info, youth) = (source.space.region(block), source.space.youth.of(block.start()));
        // Nothing compacts blocks, so free cells that are not offered are lost under the limit.
        let sixteenths = if source.supply.is_scarce() { 15 } else { 8 };
        let most_live = cells_in_block(class) * cell_size(class) / 16 * sixteenths;
        let mut blocks = lock(&self.blocks[Cells::index(info.scan(), class)]);
        if youth == Youth::GEN0 {
            blocks.young.push(block);
        } else if youth == Youth::GEN2 && info.live() <= most_live {
            blocks.old.push(block);
        }
    }

    /// Bytes that are free, but not given back, in the old blocks on offer. It looks at each of them.
    pub fn offered_cell_bytes(&self, space: &Space) -> usize {
        let free = |&block: &RegionId| {
            let info = space.region(block);
            (REGION_SIZE - FIRST_CELL - info.live())
                .saturating_sub(info.hollow.load(Relaxed) as usize)
        };
        self.blocks.iter().map(|blocks| lock(blocks).old.iter().map(free).sum::<usize>()).sum()
    }

    /// Stops handing out the blocks that were begun while objects were born old. Each of their cells
    /// would now need its cards set, and the next sweep offers them again.
    pub(super) fn close_current_blocks(&self) {
        self.blocks.iter().for_each(|blocks| lock(blocks).current = None);
    }

    /// Stops offering the young blocks, the old ones or both, as they are about to be swept.
    pub(super) fn withdraw_blocks(&self, space: &Space, young: bool, old: bool) {
        for blocks in &self.blocks {
            let mut blocks = lock(blocks);
            blocks.current.take_if(|(block, _)| {
                if space.youth.of(block.start()).is_gen2() { old } else { young }
            });
            if young {
                blocks.young.clear();
            }
            if old {
                blocks.old.clear();
            }
        }
    }
}

/// The caller holds the lock of the block's class.
fn free_cells(space: &Space, block: RegionId, class: u8, indexes: Range<usize>) -> Cells {
    let used = space.region(block).cells_used();
    let mut free = 0;
    for index in indexes.clone() {
        let cell = size_class::cell(block, class, index);
        // SAFETY: a cell that has been used has a header, and the class's lock gives us the rest.
        unsafe {
            if index >= used {
                cell.set_header(0);
            }
            free |= u64::from(!cell.is_allocated()) << (index - indexes.start);
        }
    }
    space.region(block).set_cells_used(used.max(indexes.end));
    let first = size_class::cell(block, class, indexes.start).start();
    Cells { first: Span::sized(first, cell_size(class)), free }
}

fn prepare_old_cells(source: RegionSource, mut cells: Cells, marking: bool) {
    let RegionSource { space, generations, .. } = source;
    generations.grow(2, cells.bytes());
    while let Some(cell) = cells.pop() {
        if marking {
            space.background_marks.mark(Span::sized(cell.start, WORD));
        }
        // Nothing is younger then, and the next pause would have to scan every such card.
        if generations.is_pretenuring() {
            continue;
        }
        let mut card = cell.start.align_down(CARD_SIZE);
        while card < cell.end {
            Plane::BOTH.iter().for_each(|&plane| space.cards.set(plane, card));
            card = card + CARD_SIZE;
        }
    }
}
