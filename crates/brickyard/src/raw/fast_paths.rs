//! What generated code needs in order to inline allocation, the barrier and the poll. Offsets are in
//! bytes from [`Mutator::state`](super::Mutator::state). The values may change between releases, so
//! use the names. `brickyard.h` has these sequences in C.
//!
//! ```text
//! poll:      if u32[STATE_OFFSET] & YIELD_MASK != 0 { Mutator::poll }
//!
//! allocate:  start = u64[CURSOR_OFFSET]
//!            if size > u64[LIMIT_OFFSET] - start { return Mutator::alloc }
//!            u64[CURSOR_OFFSET] = start + size;  *start = header
//!            return start + HEADER_SIZE                  (the payload is zero)
//!
//! an array:  if length > MAX_INLINE_LENGTH { return Mutator::alloc_with }
//!            size = (base + length * item) & !7
//!            allocate, and store the length in the payload's first word
//!
//! store:     if u8[MARKING_OFFSET] != 0 { return Mutator::store }
//!            if (slot ^ word) >> REGION_SHIFT != 0, and both are in Tables::heap,
//!               and youth[word >> REGION_SHIFT] > youth[slot >> REGION_SHIFT],
//!               and the slot's card is clear { return Mutator::store }
//!            *slot = word                                (with release ordering)
//! ```
//!
//! `size` and `header` come from [`Layout::inline_size`](super::Layout::inline_size) and
//! [`Layout::header`](super::Layout::header), and `base` and `item` from
//! [`Layout::inline_array_sizes`](super::Layout::inline_array_sizes). The limit is never far from the cursor, so code that
//! allocates needs no other poll. Any test of the store but the first may be left out, at the cost
//! of more calls.

use std::ops::Range;

use brickyard_core::fast_paths as core;

use crate::Collector;

/// The address at which the next object's header goes.
pub const CURSOR_OFFSET: usize = core::CURSOR_OFFSET;
/// The address that the cursor may not pass.
pub const LIMIT_OFFSET: usize = core::LIMIT_OFFSET;
/// A 32-bit word that other threads write: poll if it has any bit of [`YIELD_MASK`].
pub const STATE_OFFSET: usize = core::STATE_OFFSET;
/// A byte: while it is not zero, every store must take the full barrier.
pub const MARKING_OFFSET: usize = core::MARKING_OFFSET;
/// The bits of the state word that ask for a poll.
pub const YIELD_MASK: u32 = core::YIELD_MASK;
/// The bytes between the start of an object and its payload.
pub const HEADER_SIZE: usize = brickyard_core::HEADER;
/// The most items of an array that is allocated inline. Its size then cannot overflow.
pub const MAX_INLINE_LENGTH: usize = 4096;
/// A store needs no card if slot and word agree from this bit up.
pub const REGION_SHIFT: u32 = core::REGION_SHIFT;
/// A slot's card is bit `(slot >> CARD_SHIFT) & 63` of word `slot >> (CARD_SHIFT + 6)`.
pub const CARD_SHIFT: u32 = core::CARD_SHIFT;
/// The youth of a region of gen0.
pub const GEN0_YOUTH: u8 = u8::MAX;
/// The step between the sizes of bare blocks.
#[doc(hidden)]
pub const GRANULE: usize = core::GRANULE;
/// The largest bare block that can be allocated inline.
#[doc(hidden)]
pub const LARGEST_IN_RUNS: usize = core::LARGEST_IN_RUNS;
/// How many runs apart those of two scans are.
#[doc(hidden)]
pub const RUNS_PER_SCAN: usize = core::RUNS_PER_SCAN;

/// Where one collector's heap and tables are. They never move. The tables are indexed by shifted
/// addresses, and may be read only for addresses in the heap.
#[derive(Clone, Copy, Debug)]
pub struct Tables(core::Tables);

impl Tables {
    /// The tables of `collector`.
    pub fn of(collector: &Collector) -> Self {
        Self(core::Tables::of(&collector.core))
    }

    /// The addresses that the collector has reserved.
    pub fn heap(&self) -> Range<usize> {
        self.0.heap_start.get()..self.0.heap_start.get() + self.0.heap_bytes
    }

    /// A byte for each region, greater for a younger one.
    pub fn youth(&self) -> *const u8 {
        self.0.youth.as_ptr()
    }

    /// The cards for a stored word whose youth is [`GEN0_YOUTH`].
    pub fn gen0_cards(&self) -> *const u64 {
        self.0.cards[0].as_ptr()
    }

    /// The cards for any other word.
    pub fn older_cards(&self) -> *const u64 {
        self.0.cards[1].as_ptr()
    }
}
