//! What a front whose objects are all untyped can ask, and change, while the collector runs.

use super::handle::Collector;
use crate::heap::{CustomScan, Walk};
use crate::memory::Address;
use crate::object::{Kind, Object, Scan};
use crate::tables::Descriptor;

impl Collector {
    /// Says how objects of [`Scan::Custom`] are scanned, before the first is made. Only the first
    /// call counts. Any worker calls `scan`, maybe twice for one object.
    pub fn set_custom_scan(&self, scan: CustomScan) {
        _ = self.engine().heaps.space.conservative.custom_scan.set(scan);
    }

    /// Lets an ambiguous word point so far into an object. Panics on an offset of 4096 or more.
    pub fn allow_interior(&self, offset: usize) {
        self.engine().heaps.space.conservative.allow_interior(offset);
    }

    /// Says whether an ambiguous word may point anywhere into an object.
    pub fn set_any_interior(&self, any: bool) {
        self.engine().heaps.space.conservative.set_any_interior(any);
    }

    /// Between whole collections the objects may grow by `share` of what one scans, or by `least_growth`,
    /// and to `least_heap`.
    pub fn set_whole_growth(&self, share: f64, least_growth: usize, least_heap: usize) {
        let engine = self.engine();
        engine.budget.set_whole_growth(engine.situation(), share, least_growth, least_heap);
    }

    /// The untyped object that `address` points into, with its size and scan. It takes no lock.
    ///
    /// # Safety
    /// No sweep runs meanwhile, in a pause or in the background.
    #[inline]
    pub unsafe fn untyped_at(&self, address: Address) -> Option<(Object, usize, Scan)> {
        let space = &self.engine().heaps.space;
        if let Some(slab) = space.slabs.at(address) {
            return Some((slab.object_at(address)?, slab.cell_size(), slab.scan()));
        }
        if matches!(space.map.get(address), Descriptor::Nothing | Descriptor::Moving) {
            return None;
        }
        // SAFETY: the fixed space is always walkable, and only a sweep frees its objects.
        unsafe {
            let object = Walk::beside_mutators(space).object_at(address)?;
            let Kind::Untyped(scan) = space.describe(object).0.kind else { return None };
            Some((object, space.payload_of(object).len(), scan))
        }
    }
}
