//! The lists and counts that one worker gathers while it traces.

use super::address_set::AddressSet;
use crate::memory::{Address, Span, WORD};
use crate::object::{Object, ObjectSet, Slot};
use crate::sync::Mutex;
use crate::tables::CardWord;

/// Noted slots beyond this many are kept as a set.
const MOST_NOTED: usize = 64 << 10;

/// An address to be traced from. Its low bits hold a tag, whose meaning is the tracer's.
#[derive(Clone, Copy, Default)]
pub struct Task(Address);

impl Task {
    #[inline(always)]
    pub fn new(address: Address, tag: usize) -> Self {
        Self(address + tag)
    }

    #[inline(always)]
    pub fn address(self) -> Address {
        self.0.align_down(WORD)
    }

    #[inline(always)]
    pub fn tag(self) -> usize {
        self.0.get() % WORD
    }
}

/// A task for the marker.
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
    /// More of them.
    pub more_slots: AddressSet,
    /// Conservative slots that may need a card.
    pub ambiguous: Vec<Slot>,
    pub more_ambiguous: AddressSet,
    pub pins: Vec<Object>,
    /// Weak objects that were reached, or lie under cards.
    pub weak: Vec<Object>,
    pub more_weak: ObjectSet,
    /// Those that lie partly under the cards that were scanned, and so may be here twice.
    pub weak_at_edges: Vec<Object>,
    pub cards: Vec<CardWord>,
    /// While ephemerons are being resolved: the objects reached since this was last emptied.
    pub log: Option<Vec<Object>>,
    pub objects: usize,
    pub bytes: usize,
    pub work: usize,
    pub stolen: usize,
    /// How far a reference from afar has recently led in its region, in bytes, and which way.
    pub neighbourhood: isize,
    /// The marker has just been through a region's pending objects.
    pub is_sorting: bool,
}

impl Findings {
    /// Lists a weak object that lies in `window`, and returns its link if that does too.
    ///
    /// # Safety
    /// The object is there, and is weak.
    #[inline]
    pub unsafe fn list_weak(&mut self, object: Object, window: Span) -> Option<Slot> {
        // SAFETY: it is there and is weak.
        let (span, link) = unsafe { (object.span(), object.link_in(window)) };
        let is_whole = window.start <= span.start && span.end <= window.end;
        if is_whole { &mut self.weak } else { &mut self.weak_at_edges }.push(object);
        link
    }

    /// Whether it has neither weak objects nor tasks left.
    pub fn is_all_strong(&self) -> bool {
        self.weak.len() + self.weak_at_edges.len() + self.stack.len() == 0
            && self.more_weak.is_empty()
    }

    /// Keeps the lists that only grow in a pause within bounds.
    #[inline]
    pub fn condense(&mut self) {
        let lists = [
            (&mut self.slots, &mut self.more_slots),
            (&mut self.ambiguous, &mut self.more_ambiguous),
        ];
        for (list, set) in lists.into_iter().filter(|(list, _)| list.len() > MOST_NOTED) {
            set.add(&list.drain(..).map(Slot::address).collect::<Vec<_>>());
        }
        if self.weak.len() > MOST_NOTED {
            self.more_weak.extend(self.weak.drain(..));
        }
        // Each pin is noted as often as it is referred to.
        if self.pins.len() > MOST_NOTED && self.pins.len() * 4 > self.pins.capacity() * 3 {
            self.pins.sort_unstable();
            self.pins.dedup();
            self.pins.reserve(self.pins.len());
        }
    }

    /// Empties the lists, keeping as much of their memory as a young collection is likely to want.
    pub fn reset(&mut self) {
        fn emptied<T>(list: &mut Vec<T>) -> Vec<T> {
            list.clear();
            list.shrink_to((512 << 10) / size_of::<T>());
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
