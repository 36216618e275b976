//! Disappearing links: words of the program's that are cleared when an object dies.

use brickyard_core::{Address, Marks};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::NULL;
use crate::base::lock::{Guarded, Held};
use crate::heap::instance::Cell;

/// The object of each link, by the link's address.
pub type Links = Guarded<FxHashMap<Address, Address>>;

/// Cleared before any finalizer can revive the object.
pub static SHORT: Links = Guarded::new(FxHashMap::with_hasher(FxBuildHasher));
/// Cleared once none can.
pub static LONG: Links = Guarded::new(FxHashMap::with_hasher(FxBuildHasher));

/// What is not in the heap never dies.
pub fn is_dead(address: Address, marks: &dyn Marks) -> bool {
    Cell::at(address).is_some_and(|cell| !marks.is_marked(cell.object))
}

/// Clears and forgets the links to unmarked objects.
pub fn clear_dead(held: &Held, links: &Links, marks: &dyn Marks) {
    links.get(held).retain(|link, object| {
        let is_dead = is_dead(*object, marks);
        if is_dead {
            // SAFETY: the program keeps a registered link writable, unless it is in an object that
            // has died; and none of those has been reclaimed yet.
            unsafe { link.as_ptr::<Address>().write_volatile(NULL) };
        }
        !is_dead
    });
}

/// Forgets the links that lie in objects which are about to be reclaimed.
pub fn forget_dying(held: &Held, marks: &dyn Marks) {
    for links in [&SHORT, &LONG] {
        links.get(held).retain(|&link, _| !is_dead(link, marks));
    }
}
