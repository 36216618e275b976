//! Adding up the objects by what a whole collection would do with them.

use super::size_class;
use super::walk::Walk;
use crate::memory::RegionId;
use crate::object::{Object, Scan};
use crate::policy::Census;
use crate::tables::Descriptor;

pub fn unbarriered_bytes(walk: Walk) -> usize {
    let regions = walk.space.conservative.regions().into_iter().map(|it| walk.space.region(it));
    regions.filter(|info| info.scan().is_unbarriered()).map(|info| info.live()).sum()
}

/// Looks at every region.
pub fn take(walk: Walk) -> Census {
    let mut census = Census::default();
    for region in walk.space.regions() {
        let info = walk.space.region(region);
        let is_leaf = info.scan() == Scan::Never && looks_like_leaves(walk, region);
        *if is_leaf { &mut census.leaves } else { &mut census.scanned } += info.live();
        census.unbarriered += if info.scan().is_unbarriered() { info.live() } else { 0 };
    }
    census
}

/// A block is judged by its first object.
fn looks_like_leaves(walk: Walk, region: RegionId) -> bool {
    let first: Option<Object> = match walk.space.map.get(region.start()) {
        Descriptor::Slabs => return true,
        Descriptor::Block { class } => (0..walk.space.region(region).cells_used())
            .find_map(|index| walk.object_at(size_class::cell(region, class, index).address())),
        Descriptor::Run { .. } => walk.object_at(size_class::run_object(region).address()),
        _ => None,
    };
    // SAFETY: the walk gives only objects, and these have headers.
    first.is_some_and(|object| !unsafe { object.layout() }.has_slots())
}
