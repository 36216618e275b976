//! Which object, if any, the marker must be told of when a store overwrites a word.

use crate::heap::{Heaps, Inside, Walk};
use crate::object::{Object, Scan, Slot, Word};

/// The gen2 object that the barrier has found `word` in `slot` to refer to.
///
/// # Safety
/// Marking is running, and the word points into gen2.
#[inline]
pub unsafe fn object_to_shade(_: Inside, heaps: &Heaps, slot: Slot, word: Word) -> Option<Object> {
    let space = &heaps.space;
    // What a slot outside the heap holds was a root at the snapshot, or came from the heap since.
    if !space.span.contains(slot.address()) {
        return None;
    }
    match space.region(slot.address().region()).scan() {
        Scan::Never => (!word.is_immediate()).then(|| Object::referred_to_by(word)),
        Scan::Conservative if space.conservative.is_read_in_cycle() => {
            // SAFETY: until such a cycle's sweep, the regions of its snapshot are walkable and none is freed.
            unsafe { Walk::beside_mutators(space) }.resolve_in_snapshot(word)
        }
        // The snapshot has listed what the object referred to.
        _ => None,
    }
}
