//! Giving back the pages of a block, a run or a region of slabs that no object lies on.
//!
//! Its objects never move, so a few survivors can hold a whole region, and a run's last region may be
//! all but empty. Once those pages are the system's again, the region is *hollow*, and they do not
//! count against the limit. They read as zero, which is what the header of a free cell is. Using them
//! again costs page faults, so this is done only when memory is short.

use super::size_class::{self, FIRST_CELL};
use super::source::RegionSource;
use super::space::Space;
use super::supply::OutOfMemory;
use crate::memory::{Address, REGION_SIZE, RegionId, Span, os};
use crate::object::Object;
use crate::tables::Descriptor;
use std::sync::atomic::Ordering::Relaxed;

/// The whole pages between the objects of a region.
///
/// # Safety
/// The caller has charge of the region.
unsafe fn spare_pages(space: &Space, region: RegionId) -> Vec<Span> {
    let (page, end) = (os::page_size(), space.extent(region).end);
    let (mut spare, mut from) = (Vec::new(), region.start());
    let mut keep = |start: Address, end: Address| {
        if from.align_up(page) < start.align_down(page) {
            spare.push(Span::new(from.align_up(page), start.align_down(page)));
        }
        from = end;
    };
    match space.map.get(region.start()) {
        Descriptor::Block { class } => {
            let used = 0..space.region(region).cells_used();
            for cell in used.map(|index| size_class::cell(region, class, index)) {
                // SAFETY: a used cell has a header, and an allocated one is an object.
                if let Some(span) = unsafe { cell.is_allocated().then(|| cell.span()) } {
                    keep(span.start, span.end);
                }
            }
        }
        Descriptor::Slabs => {
            for slab in space.slabs.over(region.span()) {
                keep(slab.start, slab.cells().start);
                let size = slab.cell_size();
                let keep_cell = |cell: Object| keep(cell.address(), cell.address() + size);
                slab.for_each_cell(slab.cells(), |index| slab.object_bits(index), keep_cell);
            }
        }
        Descriptor::Run { .. } => {
            keep(region.start(), region.start() + FIRST_CELL + space.region(region).live());
        }
        _ => return Vec::new(),
    }
    keep(end, end);
    spare
}

impl RegionSource<'_> {
    /// Gives back an old region's spare pages, if they are a good part of it.
    ///
    /// # Safety
    /// The caller has charge of the region, and nobody can be given its cells meanwhile.
    pub unsafe fn hollow_out(self, region: RegionId) {
        let (info, extent) = (self.space.region(region), self.space.extent(region));
        // SAFETY: we have charge of it.
        let spare = unsafe { spare_pages(self.space, region) };
        let before = info.hollow.load(Relaxed) as usize;
        let gain = spare.iter().map(|pages| pages.len()).sum::<usize>().saturating_sub(before);
        if gain < (extent.len() / 32).min(REGION_SIZE / 2) {
            return;
        }
        self.supply.refuse_huge_pages(self.space, extent);
        // SAFETY: no object lies on them, and nobody can be given a cell there meanwhile.
        if spare.iter().all(|&pages| unsafe { os::release(pages) }) {
            info.hollow.store((before + gain) as u32, Relaxed);
            self.supply.credit(gain);
        }
    }

    /// Counts a block as whole again, before its free cells are used.
    pub(super) fn fill_in(self, block: RegionId) -> Result<(), OutOfMemory> {
        let hollow = &self.space.region(block).hollow;
        match hollow.load(Relaxed) as usize {
            0 => {}
            // The slabs of one region are on many lists, so another thread may be here too.
            bytes if self.supply.can_debit(bytes) => {
                self.supply.debit(self.space, hollow.swap(0, Relaxed) as usize);
            }
            _ => return Err(OutOfMemory),
        }
        Ok(())
    }
}
