//! Sweeping one region where it lies, for a pause or for the background cycle.

use super::gaps::GapWriter;
use super::size_class::{self, cell_size};
use super::slab_sweep;
use super::space::Space;
use crate::memory::{RegionId, Span};
use crate::tables::{Descriptor, MarkBits};
use std::sync::atomic::Ordering::Relaxed;

#[derive(Clone, Copy, Default)]
pub struct Swept {
    pub live: usize,
    /// How many gaps or cells had to be touched.
    pub touched: usize,
}

impl Space {
    /// The bytes that `marks` keep in a region.
    pub fn marked_bytes(&self, region: RegionId, marks: &MarkBits) -> usize {
        match self.map.get(region.start()) {
            Descriptor::Moving => marks.marked_bytes(region.span()),
            Descriptor::Block { class } => {
                let cells = (0..self.region(region).cells_used())
                    .map(|index| size_class::cell(region, class, index));
                cells.filter(|cell| marks.is_marked(cell.start())).count() * cell_size(class)
            }
            Descriptor::Slabs => slab_sweep::marked_bytes(self, region, marks),
            _ if marks.is_marked(size_class::run_object(region).start()) => {
                self.region(region).live()
            }
            _ => 0,
        }
    }

    /// Turns what `marks` do not keep into gaps or free cells, and clears the marks.
    ///
    /// # Safety
    /// The caller has charge of the region, and all that is live in it is marked.
    pub unsafe fn sweep_region(&self, region: RegionId, marks: &MarkBits) -> Swept {
        let info = self.region(region);
        let mut swept = Swept::default();
        match self.map.get(region.start()) {
            Descriptor::Moving => {
                // SAFETY: we have charge of the region, and keep every run of marks.
                let mut gaps = unsafe { GapWriter::new(self, region) };
                for plug in marks.runs(region.span()) {
                    gaps.keep(plug);
                    swept.touched += 1;
                }
                swept.live = gaps.finish();
            }
            Descriptor::Block { class } => {
                swept.touched = info.cells_used() / 4;
                for cell in
                    (0..info.cells_used()).map(|index| size_class::cell(region, class, index))
                {
                    // SAFETY: a used cell has a header, and an unmarked one is dead.
                    unsafe {
                        // A write to a free cell would bring its page back, if that has been given up.
                        if !cell.is_allocated() {
                            continue;
                        }
                        if marks.is_marked(cell.start()) {
                            swept.live += cell_size(class);
                        } else {
                            cell.set_header(0);
                            self.poison(Span::new(cell.address(), cell.start() + cell_size(class)));
                        }
                    }
                }
                info.live.store(swept.live, Relaxed);
                info.kept.store(swept.live as u32, Relaxed);
            }
            Descriptor::Slabs => {
                // SAFETY: we have charge of the region, and all that is live in it is marked.
                swept.live = unsafe { slab_sweep::sweep(self, region, marks) };
                info.live.store(swept.live, Relaxed);
            }
            _ => swept.live = info.live(),
        }
        marks.clear(region.span());
        swept
    }
}
