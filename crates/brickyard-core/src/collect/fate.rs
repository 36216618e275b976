//! Deciding, region by region, between freeing, sweeping in place and compacting.

use super::order::Order;
use crate::heap::Space;
use crate::memory::{REGION_SIZE, RegionId, Span};
use crate::tables::{Descriptor, Youth};
use std::sync::atomic::Ordering::Relaxed;

/// A region that cannot be emptied stays in gen0, where its free memory is used again soon, if less
/// than this is left in it.
const SPARSE: usize = REGION_SIZE / 4;
/// ... and unless this many collections in a row have found its free memory unwanted.
const MOST_IDLE: u8 = 2;
/// The bound for a last resort, as only in gen0 can the gaps between pins be allocated in.
const NEARLY_FULL: usize = REGION_SIZE * 7 / 8;

/// A condemned region, or run, with survivors.
pub struct Survivor {
    pub region: RegionId,
    pub youth: Youth,
    pub live: usize,
    /// Its pinned objects, in address order.
    pub pins: Vec<Span>,
}

pub struct Fate {
    /// The generation of what stays in the region.
    pub stays_in: Youth,
    /// The generation of what moves out of it, if it is compacted.
    pub moves_to: Option<Youth>,
}

/// `gap_bytes` is how much more may be moved out of dense regions in order to fill gen2's gaps.
pub fn decide(space: &Space, order: &Order, survivor: &Survivor, gap_bytes: &mut usize) -> Fate {
    let Survivor { region, youth, live, ref pins } = *survivor;
    let next = if youth == Youth::GEN0 && !order.tenure { Youth::GEN1 } else { Youth::GEN2 };
    let may_demote = || {
        let idle = &space.region(region).idle;
        order.demote_from.is_some_and(|from| youth >= from)
            && (order.oldest == Youth::GEN2 || idle.fetch_add(1, Relaxed) < MOST_IDLE)
    };
    match space.map.get(region.start()) {
        Descriptor::Moving => {}
        Descriptor::Block { .. }
            if youth == Youth::GEN0
                && order.oldest > Youth::GEN2
                && live < SPARSE
                && may_demote() =>
        {
            return Fate { stays_in: Youth::GEN0, moves_to: None };
        }
        _ => return Fate { stays_in: next, moves_to: None },
    }
    if live >= order.dense && youth.batch().is_none() {
        if next != Youth::GEN2 || *gap_bytes < live || !pins.is_empty() {
            return Fate { stays_in: next, moves_to: None };
        }
        *gap_bytes -= live;
    }
    let pinned: usize = pins.iter().map(|pin| pin.len()).sum();
    let most_pinned = if order.oldest == Youth::GEN2 { NEARLY_FULL } else { SPARSE };
    let demoted = pinned != 0 && pinned < most_pinned && may_demote();
    Fate { stays_in: if demoted { Youth::GEN0 } else { next }, moves_to: Some(next) }
}
