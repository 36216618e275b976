//! Keeps a plan within the heap limit, and within what `malloc` can still get where the system counts it.
//!
//! A heap of small, scattered survivors has plugs that take nearly as much memory as it does. Regions
//! beyond the budget are swept where they lie, and left to the next collection.

use super::fate::{Fate, Survivor};
use super::order::Order;
use super::plug_tree::Plug;
use crate::heap::{Charge, Heaps};
use crate::memory::REGION_SIZE;
use crate::tables::Youth;

/// Splitting plugs to fit gaps makes more of them.
const BYTES_PER_PLUG: usize = size_of::<Plug>() * 4 / 3;
/// A list that doubles may be half empty, and may need its old memory while it grows.
const MALLOC_PER_PLUG: usize = 4 * size_of::<Plug>();
/// Plugs may take the free memory, and beyond it this share of the limit or these bytes.
const SHARE: usize = 32;
const LEAST_BYTES: usize = 4 << 20;

pub struct PlugBudget {
    granted: usize,
    most: usize,
    /// The live bytes of the regions that it has refused.
    pub refused: usize,
}

impl PlugBudget {
    /// If it may not last, it puts the sparsest regions first.
    pub fn new(heaps: &Heaps, order: &Order, survivors: &mut [Survivor]) -> Self {
        let supply = &heaps.supply;
        let emptied = survivors.iter().filter(|survivor| survivor.live == 0).count() * REGION_SIZE;
        let bytes = supply.free_bytes() + emptied + (supply.capacity() / SHARE).max(LEAST_BYTES);
        let from_malloc = (order.oldest == Youth::GEN2).then(|| supply.left_for_malloc()).flatten();
        let most =
            (bytes / BYTES_PER_PLUG).min(from_malloc.unwrap_or(usize::MAX) / MALLOC_PER_PLUG);
        if survivors.iter().map(|survivor| survivor.plugs).sum::<usize>() > most {
            survivors.sort_by_key(|survivor| survivor.live);
        }
        Self { granted: 0, most, refused: 0 }
    }

    /// The fate as it was wished, or else that of staying.
    pub fn grant(&mut self, survivor: &Survivor, wish: Fate) -> Fate {
        let Some(next) = wish.moves_to else { return wish };
        if self.granted + survivor.plugs > self.most {
            self.refused += survivor.live;
            return Fate { stays_in: next, moves_to: None };
        }
        self.granted += survivor.plugs;
        wish
    }

    /// Counts the plugs against the limit, which may cost warm regions their memory.
    pub fn charge(&self, heaps: &Heaps) -> Charge {
        let charge = heaps.supply.side_memory().charge(self.granted * BYTES_PER_PLUG);
        heaps.supply.release_excess(&heaps.space);
        charge
    }
}
