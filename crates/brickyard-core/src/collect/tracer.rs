//! What weak processing needs of whatever found the survivors, be that by marking or by moving them.

use super::findings::Findings;
use crate::object::{Object, Slot, Word};

/// An object is always named by the address that it had when the collection began, except for the
/// weak objects in [`Findings::weak`], which are listed where their slots are now.
pub trait Tracer {
    /// Whether `word` refers to a condemned object that has not been reached.
    fn is_unreached(&self, word: Word) -> bool;

    /// Keeps an object alive, as a root would.
    fn reach(&mut self, object: Object);

    /// Treats a weak object's slot as strong. This may change the slot, and is done once for each.
    fn follow(&mut self, slot: Slot);

    /// Reaches a stride's worth of what the calls so far lead to, and says whether there was room for
    /// that. Unless it `is_shared`, no other thread traces meanwhile.
    fn advance(&mut self, is_shared: bool) -> bool;

    fn found(&mut self) -> &mut Findings;
}
