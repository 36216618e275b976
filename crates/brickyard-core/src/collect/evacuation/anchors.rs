//! Finding, before anything is copied, the regions that ambiguous words in the heap point into.
//!
//! Such a word cannot be rewritten, and tracing may come to it after its target has been copied. So all
//! the words that it could come to are looked at first, and nothing moves out of their regions.

use crate::collect::sources::scan_cards;
use crate::heap::Walk;
use crate::memory::{REGION_SIZE, RegionId, Span};
use crate::object::Object;
use crate::tables::{Descriptor, Plane, Youth};
use std::collections::BTreeSet;

/// `None` if marking would serve better, as there is too much to look at or too little could move.
pub fn find(walk: Walk, oldest: Youth, condemned: &[RegionId]) -> Option<BTreeSet<RegionId>> {
    let (space, mut anchored) = (walk.space, BTreeSet::new());
    let holders = space.conservative.regions();
    if holders.is_empty() {
        return Some(anchored);
    }
    let is_moving = |region: &RegionId| space.map.get(region.start()) == Descriptor::Moving;
    let moving = condemned.iter().copied().filter(is_moving).count();
    let mut allowed = (moving != 0).then_some(REGION_SIZE.max(moving * REGION_SIZE / 16))?;
    let mut look_at = |holder: Object, window: Span| {
        // SAFETY: the walk gives only objects.
        unsafe {
            walk.for_each_candidate(holder, window, |_, word| {
                if space.youth.of(word.address()) >= oldest && is_moving(&word.address().region()) {
                    anchored.insert(word.address().region());
                }
            })
        }
    };
    for region in holders {
        let (info, extent) = (space.region(region), space.extent(region));
        if info.scan().is_unbarriered() || space.youth.of(region.start()) >= oldest {
            allowed = allowed.checked_sub(info.live())?;
            walk.objects_of(region, |holder| look_at(holder, extent));
        } else {
            for cards in space.cards.peek(Plane::for_collection(oldest), extent) {
                allowed = allowed.checked_sub(scan_cards(walk, &[cards], &mut look_at))?;
            }
        }
    }
    (anchored.len() <= (moving / 4).max(2)).then_some(anchored)
}
