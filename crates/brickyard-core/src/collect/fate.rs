//! Deciding, region by region, between freeing, sweeping in place and compacting.

use super::order::Order;
use crate::heap::{Space, cell_size};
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
    /// How many it would have, before any is split to fit a gap.
    pub plugs: usize,
    /// Its pinned objects, in address order.
    pub pins: Vec<Span>,
}

pub struct Fate {
    /// The generation of what stays in the region.
    pub stays_in: Youth,
    /// The generation of what moves out of it, if it is compacted.
    pub moves_to: Option<Youth>,
}

pub fn next_generation(order: &Order, youth: Youth) -> Youth {
    if youth == Youth::GEN0 && !order.tenure { Youth::GEN1 } else { Youth::GEN2 }
}

/// The generation of what stays in a region, of which `unmovable` bytes are pinned or live in cells.
fn stays_in(space: &Space, order: &Order, region: RegionId, unmovable: usize) -> Youth {
    let (youth, is_full) = (space.youth.of(region.start()), order.oldest == Youth::GEN2);
    let is_sparse = match space.map.get(region.start()) {
        Descriptor::Moving => {
            unmovable != 0 && unmovable < if is_full { NEARLY_FULL } else { SPARSE }
        }
        Descriptor::Block { .. } => youth == Youth::GEN0 && !is_full && unmovable < SPARSE,
        _ => false,
    };
    let is_demoted = is_sparse
        && order.demote_from.is_some_and(|from| youth >= from)
        && (is_full || space.region(region).idle.fetch_add(1, Relaxed) < MOST_IDLE);
    if is_demoted { Youth::GEN0 } else { next_generation(order, youth) }
}

/// The generation of what stays in a region that is about to be evacuated. A block is judged by what
/// its last sweep kept, so a new one stays in gen0 once, unless its cells are large.
pub fn before_tracing(space: &Space, order: &Order, region: RegionId, pinned: usize) -> Youth {
    let unmovable = match space.map.get(region.start()) {
        Descriptor::Block { class } => {
            cell_size(class).max(space.region(region).kept.load(Relaxed) as usize)
        }
        _ => pinned,
    };
    stays_in(space, order, region, unmovable)
}

/// The fate of a region that has been marked. `gap_bytes` is how much more may be moved out of dense
/// regions in order to fill gen2's gaps.
pub fn decide(space: &Space, order: &Order, survivor: &Survivor, gap_bytes: &mut usize) -> Fate {
    let Survivor { region, youth, live, ref pins, .. } = *survivor;
    let next = next_generation(order, youth);
    if space.map.get(region.start()) != Descriptor::Moving {
        return Fate { stays_in: stays_in(space, order, region, live), moves_to: None };
    }
    if live >= order.dense && youth.batch().is_none() {
        if next != Youth::GEN2 || *gap_bytes < live || !pins.is_empty() {
            return Fate { stays_in: next, moves_to: None };
        }
        *gap_bytes -= live;
    }
    let pinned = pins.iter().map(|pin| pin.len()).sum();
    Fate { stays_in: stays_in(space, order, region, pinned), moves_to: Some(next) }
}
