//! What conservative objects refer to at a snapshot.
//!
//! One with no barrier may change unseen, so its targets are listed in the opening pause. So are those of
//! the others while they are few: then nothing has to look up an ambiguous word beside the mutators.

use crate::collect::remember::remember;
use crate::heap::{Charge, Heaps, Stopped, Walk};
use crate::object::{Object, Scan};
use crate::tables::Plane;

/// Takes a fraction of a millisecond to list.
const MOST_LISTED_WITH_BARRIER: usize = 256 << 10;

#[derive(Default)]
pub struct Edges {
    /// By holder.
    pub listed: Vec<(Object, Object)>,
    _charge: Option<Charge>,
}

impl Edges {
    /// If `eagerly`, objects with a barrier are read beside the mutators however few they are.
    pub fn list(stopped: Stopped, heaps: &Heaps, eagerly: bool) -> Self {
        let (space, walk, mut listed) =
            (&heaps.space, Walk::new(&heaps.space, stopped), Vec::new());
        let mut regions = space.conservative.regions();
        let has_barrier = |region: &_| space.region(*region).scan() == Scan::Conservative;
        let with_barrier: usize =
            regions.iter().filter(|it| has_barrier(it)).map(|&it| space.region(it).live()).sum();
        let is_read = with_barrier > if eagerly { 0 } else { MOST_LISTED_WITH_BARRIER };
        space.conservative.set_read_in_cycle(is_read);
        regions.retain(|region| !is_read || !has_barrier(region));
        for region in regions {
            // SAFETY: the walk gives only objects.
            walk.objects_of(region, |holder| unsafe {
                walk.for_each_candidate(holder, space.extent(region), |place, word| {
                    // A mark in a settled region would never be swept, and hide the object from a later cycle.
                    let in_cycle = space.youth.of(word.address()).is_gen2();
                    let Some(target) = in_cycle.then(|| walk.resolve(word)).flatten() else {
                        return;
                    };
                    listed.push((holder, target));
                    if let Some(slot) = place.carded().map(|slot| slot.address())
                        && remember(&space.youth, &space.cards, slot, target.address()).is_some()
                    {
                        // As the barrier would, for a reference to a batch.
                        space.cards.set(Plane::Gen1, slot);
                    }
                })
            });
        }
        let bytes = listed.capacity() * size_of::<(Object, Object)>();
        Self { listed, _charge: (bytes != 0).then(|| heaps.supply.side_memory().charge(bytes)) }
    }
}
