//! Allocating straight into gen2.
//!
//! When nearly everything survives, a young collection only marks, copies and scans cards for
//! nothing. So for a while there is no young generation at all: mutators bump through gen2's gaps
//! and through new gen2 regions. With nothing younger to refer to, a new object can be initialised
//! with no barrier and no card is ever set. The mode changes only in a pause, and needs
//!
//! - gen0 and gen1 to be empty, and no defragmentation batches, which count as younger;
//! - no conservative objects, whose words would have the marker walk regions that are being filled.

use super::Space;
use crate::memory::{RegionId, Span};
use crate::tables::Youth;
use std::sync::atomic::Ordering::Relaxed;

impl Space {
    #[inline]
    pub fn is_pretenuring(&self) -> bool {
        self.pretenuring.load(Relaxed)
    }

    /// Switches the mode on if that is `wanted` and the heap allows it, and otherwise off. Only in a
    /// pause, and `wanted` only if there are no batches.
    pub fn set_pretenuring(&self, wanted: bool) {
        let is_empty = |youth| self.young_regions(youth) == 0;
        let allowed =
            is_empty(Youth::GEN0) && is_empty(Youth::GEN1) && !self.fixed.has_had_conservative();
        self.pretenuring.store(wanted && allowed, Relaxed);
    }

    /// The generation of a region that a mutator opens now.
    pub(super) fn birth_youth(&self) -> Youth {
        if self.is_pretenuring() { Youth::GEN2 } else { Youth::GEN0 }
    }

    /// Gives a mutator charge of a gen2 region's gaps, which count as full until it returns them.
    pub fn borrow_gaps(&self) -> Option<RegionId> {
        let region = self.gen2_gaps.pop(self)?;
        self.count_in_gen2(region, self.region(region).usable() as isize);
        Some(region)
    }

    pub fn return_gaps(&self, region: RegionId) {
        self.count_in_gen2(region, -(self.region(region).usable() as isize));
        self.offer(region);
    }

    pub(super) fn count_in_gen2(&self, region: RegionId, bytes: isize) {
        self.region(region).live.fetch_add(bytes as usize, Relaxed);
        self.generation_bytes[2].fetch_add(bytes as usize, Relaxed);
    }

    /// Readies a chunk of gen2 for objects to be born in. While `marking`, they are born marked.
    #[inline]
    pub fn prepare_old_chunk(&self, chunk: Span, marking: bool) {
        self.card_starts.forget(chunk);
        if marking {
            self.background_marks.mark(chunk);
        }
    }
}
