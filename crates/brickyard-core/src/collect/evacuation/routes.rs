//! Deciding, before anything is traced, what becomes of the survivors in each condemned region.

use crate::collect::fate;
use crate::collect::order::Order;
use crate::heap::{Route, Space};
use crate::memory::{RegionId, Span};
use crate::tables::{Descriptor, Youth};
use std::collections::BTreeSet;

/// `pins` are in address order. Returns the bytes that they take.
pub fn assign(
    space: &Space,
    order: &Order,
    condemned: &[RegionId],
    pins: &[Span],
    anchored: &BTreeSet<RegionId>,
) -> usize {
    let mut all_pinned = 0;
    for (index, &region) in condemned.iter().enumerate() {
        let youth = space.youth.of(region.start());
        let own = &pins[pins.partition_point(|pin| pin.start < region.start())..];
        let pinned: usize =
            own.iter().take_while(|pin| pin.start.region() == region).map(|pin| pin.len()).sum();
        all_pinned += pinned;
        let is_anchored = anchored.contains(&region);
        let is_moving = !is_anchored && space.map.get(region.start()) == Descriptor::Moving;
        let route = Route {
            index: index as u32,
            moves_to: if is_moving { fate::next_generation(order, youth) } else { Youth::NONE },
            stays_in: fate::before_tracing(space, order, region, pinned + usize::from(is_anchored)),
            has_stayers: pinned != 0 || !is_moving,
        };
        space.extent(region).regions().for_each(|part| space.region(part).set_route(Some(route)));
    }
    all_pinned
}
