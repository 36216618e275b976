//! The lists and counts that one worker gathers while it traces.

use crate::memory::Address;
use crate::object::{Object, Slot};
use crate::sync::Mutex;
use crate::tables::CardWord;

/// An object, or (with its low bit set) the piece of a marked large object that starts there.
#[derive(Clone, Copy, Default)]
pub struct Task(pub(super) Address);

impl From<Object> for Task {
    #[inline(always)]
    fn from(object: Object) -> Self {
        Self(object.address())
    }
}

#[derive(Default)]
pub struct Findings {
    pub stack: Vec<Task>,
    /// Precise slots that may need a new address or a card, so that no card is scanned twice.
    pub slots: Vec<Slot>,
    /// Conservative slots that may need a card.
    pub ambiguous: Vec<Slot>,
    pub pins: Vec<Object>,
    /// Weak objects that were reached; one that lies under two cards is here twice.
    pub weak: Vec<Object>,
    pub cards: Vec<CardWord>,
    /// While ephemerons are being resolved: the objects reached since this was last emptied.
    pub log: Option<Vec<Object>>,
    pub objects: usize,
    pub bytes: usize,
    pub work: usize,
    pub stolen: usize,
    /// The bytes that a reference from afar has recently led to in its region.
    pub neighbourhood: usize,
}

impl Findings {
    /// Empties the lists, keeping as much of their memory as a young collection is likely to want.
    pub fn reset(&mut self) {
        fn emptied<T>(list: &mut Vec<T>) -> Vec<T> {
            list.clear();
            list.shrink_to((2 << 20) / size_of::<T>());
            std::mem::take(list)
        }
        let (stack, slots, cards) =
            (emptied(&mut self.stack), emptied(&mut self.slots), emptied(&mut self.cards));
        *self = Self { stack, slots, cards, ..Self::default() };
    }
}

/// Each worker's lists, kept between collections so that a pause need not fault their memory in.
pub struct Scratch(pub(super) Vec<Mutex<Findings>>);

impl Scratch {
    pub fn new(workers: usize) -> Self {
        Self((0..workers).map(|_| Mutex::default()).collect())
    }
}
