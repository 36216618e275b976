//! One object that a marker has come to from afar: fetching it, and choosing the loop that marks it.

use super::follow::{MOST_LINES, Marker};
use crate::memory::{Address, LINE, prefetch};
use crate::object::{HEADER, Object, Scan};

/// How many misses are kept in flight.
pub const AHEAD: usize = 12;
/// The work of looking at one's mark.
pub const WORK_PER_TASK: usize = 8;

/// Whether it is known to need no scanning, without a look at it.
pub fn is_leaf(marker: &Marker, object: Address) -> bool {
    let slab = marker.space.slab_of(Object::referred_to_by(object.into()));
    slab.is_some_and(|slab| slab.scan() == Scan::Never)
}

/// Fetches an object, and as much of its neighbourhood as has lately been needed. That lies before
/// an object that was made after what it refers to, and after one that has been evacuated.
#[inline(always)]
pub fn fetch(marker: &Marker, object: Address) {
    let cell = Object::referred_to_by(object.into());
    match marker.space.slab_of(cell) {
        Some(slab) if slab.scan() == Scan::Never => return,
        Some(slab) => {
            slab.fetch_holding(cell);
            prefetch(object);
            prefetch(object + (slab.cell_size() - 1).min(LINE));
        }
        None => {
            prefetch(object - HEADER);
            prefetch(object + LINE / 2);
        }
    }
    let reach = marker.found.neighbourhood;
    let step = if reach < 0 { LINE.wrapping_neg() } else { LINE };
    for line in 1..=((reach.unsigned_abs() + LINE / 4) / LINE).min(MOST_LINES) {
        prefetch(Address::new(object.get().wrapping_add(step.wrapping_mul(line))));
    }
}

#[inline(always)]
pub fn mark<const SHARED: bool>(marker: &mut Marker, object: Address) {
    let object = Object::referred_to_by(object.into());
    match marker.space.slab_of(object) {
        Some(slab) => marker.mark_bare::<SHARED>(object, slab),
        None if marker.found.log.is_none() => marker.mark_neighbourhood::<SHARED>(object),
        None => marker.mark_any::<SHARED>(object),
    }
}
