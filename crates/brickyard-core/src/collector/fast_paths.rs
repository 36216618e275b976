//! What generated code needs in order to inline allocation, the barrier and the poll. Offsets are
//! in bytes from a [`Local`].

use super::handle::Collector;
use super::local::Local;
use crate::memory::Address;
use crate::mutator::{Gate, Thread};
use crate::tables::Plane;
use std::mem::offset_of;

/// The address at which the next object's header goes.
pub const CURSOR_OFFSET: usize = offset_of!(Thread, bump.cursor);
/// The address that the cursor may not pass.
pub const LIMIT_OFFSET: usize = offset_of!(Thread, bump.limit);
/// A 32-bit word: yield if it has any bit of [`YIELD_MASK`].
pub const STATE_OFFSET: usize = offset_of!(Thread, gate);
/// A byte: while it is not zero, every store must take the full barrier.
pub const MARKING_OFFSET: usize = offset_of!(Thread, barrier.marking);
/// The bits of the state word that ask for a yield.
pub const YIELD_MASK: u32 = Gate::YIELD_MASK;
/// A store needs no card if slot and value agree above this bit.
pub const REGION_SHIFT: u32 = crate::memory::REGION_SHIFT;
/// A slot's card is bit `(slot >> CARD_SHIFT) & 63` of word `slot >> (CARD_SHIFT + 6)`.
pub const CARD_SHIFT: u32 = crate::memory::CARD_SHIFT;
/// The step between the sizes of bare objects.
pub const GRANULE: usize = crate::heap::GRANULE;
/// The largest whose class is its size in granules, less one.
pub const LARGEST_IN_RUNS: usize = crate::heap::STEPPED_CLASSES * GRANULE;
/// How many runs apart those of two scans are.
pub const RUNS_PER_SCAN: usize = crate::mutator::RUNS_PER_SCAN;

const _: () = assert!(offset_of!(Local, thread) == 0);
const _: () = assert!(
    CURSOR_OFFSET == 0 && LIMIT_OFFSET == 8 && STATE_OFFSET == 40 && MARKING_OFFSET == 48,
    "C programs have these offsets compiled in, from brickyard.h: add new fields after the barrier"
);

/// The cursor and limit of each run of bare objects, by scan and then by class.
pub fn runs_of(local: &Local) -> Address {
    local.thread.runs.address()
}

/// Where one collector's heap and tables are. They never move.
#[derive(Clone, Copy, Debug)]
pub struct Tables {
    /// The start of the reservation.
    pub heap_start: Address,
    /// Its length in bytes. The tables may be read only for addresses within it.
    pub heap_bytes: usize,
    /// Indexed by `address >> REGION_SHIFT`: a byte that is greater for a younger region, 255 for gen0.
    pub youth: Address,
    /// The card words for targets in gen0, and for all others.
    pub cards: [Address; 2],
}

impl Tables {
    /// The tables of `collector`.
    pub fn of(collector: &Collector) -> Self {
        let space = &collector.engine().heaps.space;
        Self {
            heap_start: space.span.start,
            heap_bytes: space.span.len(),
            youth: space.youth.translated_base(),
            cards: [Plane::Gen0, Plane::Gen1].map(|plane| space.cards.translated_base(plane)),
        }
    }
}
