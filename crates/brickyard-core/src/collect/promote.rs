//! Promoting both young generations as they lie, without marking.
//!
//! When nearly everything survives, finding the few dead objects costs more than keeping them until
//! the next background cycle. They do no harm: whatever a young object refers to was live after the
//! last snapshot, so it is still there. With no young generation left, no card is needed.

use crate::heap::Space;
use crate::memory::{Span, WORD};
use crate::tables::{Descriptor, Plane, Youth};
use std::sync::atomic::Ordering::Relaxed;

/// Returns the bytes promoted and the number of regions.
///
/// # Safety
/// The world is stopped, every region is walkable, and there are no defragmentation batches.
pub unsafe fn promote_all(space: &Space, marking: bool) -> (usize, usize) {
    space.reset_nurseries();
    space.withdraw_blocks(true, false);
    space.gen1_gaps.clear();
    let regions = [Youth::GEN0, Youth::GEN1].map(|youth| space.take_young(youth)).concat();
    let mut promoted = 0;
    for &region in &regions {
        space.enrol(space.extent(region), Youth::GEN2);
        promoted += space.region(region).live();
        if marking {
            let bytes = match space.map.get(region.start()) {
                Descriptor::Run { .. } => crate::object::MAX_ALIGN + WORD,
                _ => region.span().len(),
            };
            space.background_marks.mark(Span::sized(region.start(), bytes));
        }
    }
    for heap in &space.heaps {
        heap.cards
            .dirty_bundles(Plane::BOTH, heap.touched())
            .for_each(|start| heap.cards.take(Plane::BOTH, start, drop));
    }
    space.generation_bytes[0].store(0, Relaxed);
    space.generation_bytes[1].store(0, Relaxed);
    space.generation_bytes[2].fetch_add(promoted, Relaxed);
    (promoted, regions.len())
}
