//! Which object, if any, the marker must be told of when a store overwrites a word.

use crate::heap::{Heaps, Inside, Walk};
use crate::object::{Object, Scan, Slot, Word};

/// The unmarked gen2 object that the barrier has found `word` in `slot` to refer to.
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
    let object = if space.region(slot.address().region()).scan() == Scan::Never {
        (!word.is_immediate()).then(|| Object::referred_to_by(word))
    } else if heaps.generations.is_pretenuring() {
        // Then there was no conservative object at the snapshot, and gen2 cannot be walked.
        None
    } else {
        // SAFETY: until the sweep, gen2 is walkable and none of it is freed.
        unsafe { Walk::beside_mutators(space) }.resolve(word)
    };
    object.filter(|object| !space.background_marks.is_marked(object.start()))
}
