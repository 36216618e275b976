//! Keeps a full collection's plan within what `malloc` can still get, where the system counts it.
//!
//! A heap of small, scattered survivors has plugs that take nearly as much memory as it does. Regions
//! beyond the budget are swept where they lie, and left to the next collection.

use super::fate::{Fate, Survivor};
use super::order::Order;
use super::plug_tree::Plug;
use crate::heap::{Heaps, Space};
use crate::tables::Youth;

/// A list that doubles may be half empty, and may need its old memory while it grows.
const BYTES_PER_PLUG: usize = 4 * size_of::<Plug>();

/// How many more plugs may be planned, if there is a bound.
pub struct PlugBudget(Option<usize>);

impl PlugBudget {
    pub fn new(heaps: &Heaps, order: &Order) -> Self {
        let bytes = (order.oldest == Youth::GEN2).then(|| heaps.supply.left_for_malloc());
        Self(bytes.flatten().map(|bytes| bytes / BYTES_PER_PLUG))
    }

    /// The fate as it was wished, or else that of staying.
    pub fn grant(&mut self, space: &Space, survivor: &Survivor, wish: Fate) -> Fate {
        let (Some(left), Some(next)) = (&mut self.0, wish.moves_to) else { return wish };
        match left.checked_sub(space.marks.runs(survivor.region.span()).count()) {
            Some(rest) => {
                *left = rest;
                wish
            }
            None => Fate { stays_in: next, moves_to: None },
        }
    }
}
