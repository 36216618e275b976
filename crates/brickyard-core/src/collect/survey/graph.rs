//! The stopped heap as objects and references.

use crate::heap::Walk;
use crate::memory::{Span, WORD};
use crate::mutator::RootKind;
use crate::object::{Kind, Layout, Object, Slot, Word};
use crate::tables::Descriptor;

/// An ephemeron's payload is its key, its value and perhaps a link, which is strong.
const VALUE_OFFSET: usize = WORD;

/// An object that a [`Graph`] has found, and that stays as it is for as long as that lives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Found(Object);

#[derive(Clone, Copy)]
pub(super) struct Edge {
    /// Where the slot is, in bytes from the payload.
    pub offset: usize,
    pub target: Found,
    pub hold: Hold,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hold {
    Strong,
    Weak,
    /// An ephemeron's value.
    WhileAlive(Found),
}

/// The roots, and a way to what they lead to. It has the use of the pause's mark bits.
pub struct Graph<'a> {
    pub(super) walk: Walk<'a>,
    /// Immortal objects are roots themselves.
    pub(super) roots: Vec<(Found, RootKind)>,
}

impl Found {
    /// # Safety
    /// The graph that it is used with has found this object before.
    pub(super) unsafe fn again(object: Object) -> Self {
        Self(object)
    }

    pub(super) fn object(self) -> Object {
        self.0
    }
}

impl<'a> Graph<'a> {
    /// # Safety
    /// The roots' targets are alive, and nothing else uses the mark bits while this lives.
    pub unsafe fn new(walk: Walk<'a>, roots: impl Iterator<Item = (Object, RootKind)>) -> Self {
        let immortal = walk.space.segments.objects().map(|object| (object, RootKind::Immortal));
        let roots = roots.filter(|(_, kind)| *kind != RootKind::Immortal).chain(immortal);
        Self { walk, roots: roots.map(|(object, kind)| (Found(object), kind)).collect() }
    }

    /// Its layout, and its memory with any header.
    #[inline]
    pub(super) fn describe(&self, found: Found) -> (&'a Layout, Span) {
        // SAFETY: it is reachable in a stopped world, and a layout outlives its objects.
        unsafe { self.walk.space.describe(found.0) }
    }

    #[inline]
    pub(super) fn edges(&self, found: Found, each: impl FnMut(Edge)) {
        self.edges_in(found, self.describe(found).1, each);
    }

    pub(super) fn has_edges(&self, found: Found) -> bool {
        let mut has_any = false;
        self.edges(found, |_| has_any = true);
        has_any
    }

    /// Passes on the references whose slots are in `window`.
    #[inline]
    pub(super) fn edges_in(&self, found: Found, window: Span, mut each: impl FnMut(Edge)) {
        let (Found(object), layout, mut key) = (found, self.describe(found).0, None);
        let is_weak = matches!(layout.kind, Kind::Weak(_));
        let mut pass_on = |slot: Slot, target: Option<Object>| {
            let Some(target) = target.map(Found) else { return };
            let offset = slot.address() - object.address();
            let hold = match offset {
                0 if is_weak => {
                    key = Some(target);
                    Hold::Weak
                }
                VALUE_OFFSET => key.map_or(Hold::Strong, Hold::WhileAlive),
                _ => Hold::Strong,
            };
            each(Edge { offset, target, hold });
        };
        // SAFETY: it is reachable in a stopped world, so it and its slots are there.
        unsafe {
            if layout.is_conservative() {
                self.walk.for_each_candidate(object, window, |place, word| {
                    pass_on(place.slot, self.ambiguous(word))
                });
            } else if layout.has_slots() {
                object.for_each_slot_in(window, |slot| pass_on(slot, self.precise(slot.load())));
            }
        }
    }

    #[inline]
    fn precise(&self, word: Word) -> Option<Object> {
        match self.walk.space.map.get(word.address()) {
            _ if word.is_immediate() => None,
            Descriptor::Nothing => None,
            Descriptor::Immortal => self.walk.object_at(word.address()),
            _ => Some(Object::referred_to_by(word)),
        }
    }

    fn ambiguous(&self, word: Word) -> Option<Object> {
        self.walk.resolve(word).filter(|&target| !self.walk.space.is_unswept_garbage(target))
    }
}
