//! Sweeping, in a pause, a condemned region whose survivors stay in it.

use super::order::Order;
use crate::heap::Heaps;
use crate::memory::RegionId;
use crate::tables::Descriptor;

/// The region already has its new generation, in which it is counted and offered.
///
/// # Safety
/// The caller has charge of the region, and all that is live in it is marked.
pub unsafe fn sweep_in_place(heaps: &Heaps, order: &Order, region: RegionId) {
    let space = &heaps.space;
    let youth = space.youth.of(region.start());
    if matches!(space.map.get(region.start()), Descriptor::Back { .. }) {
        return;
    }
    if order.marking && youth.is_gen2() {
        space.background_marks.copy_from(&space.marks, region.span());
    }
    // SAFETY: the pause's marks are the ones that keep what is live.
    let swept = unsafe { space.sweep_region(region, &space.marks) };
    heaps.generations.grow(youth.generation(), swept.live);
    heaps.offer(region);
}
