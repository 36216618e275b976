//! Roots that the embedder lists itself, and the set that a pause gathers them into.

use super::handle_table::{HandleTable, SelectedHandles, TakenChunks};
use super::handles::HandleKind;
use crate::heap::Walk;
use crate::object::{Object, Slot, Word};
use crate::sync::{Mutex, MutexGuard, lock};
use crate::tables::Youth;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Something that holds roots.
///
/// # Safety
/// `visit` lists every root that it holds, and nothing changes or frees the slots that it lists
/// until the pause ends.
pub unsafe trait RootSource: Send + Sync {
    /// Called on any thread, with the world stopped. It must not use the collector.
    fn visit(&self, roots: &mut RootVisitor);
}

/// Why an object is a root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RootKind {
    /// A handle.
    Handle,
    /// A handle that pins.
    Pin,
    /// A precise slot of a root source.
    Registered,
    /// An ambiguous word.
    Conservative,
    /// A slot of an immortal object.
    Immortal,
}

#[derive(Clone, Copy)]
pub struct Root {
    pub target: Object,
    pub kind: RootKind,
    /// The slot and the word that was in it. Relocation starts from that word, so a slot that is
    /// listed twice comes out right. A root without one pins its target.
    pub slot: Option<(Slot, Word)>,
}

/// The roots that refer to the generations of interest.
#[derive(Default)]
pub struct RootSet {
    listed: Vec<Root>,
    /// There may be millions of these, so they take a bit each and not an entry.
    strong_handles: SelectedHandles,
    pub examined: usize,
}

impl RootSet {
    /// The roots that refer to `oldest` or anything younger, with the handles of `chunks`.
    pub fn gather(walk: Walk, oldest: Youth, sources: &Sources, chunks: &TakenChunks) -> Self {
        let mut set = Self::default();
        let mut visitor = RootVisitor { walk, oldest, set: &mut set, seen: Seen::NOTHING };
        let strong_handles = chunks.select(|slot, word, kind| {
            if kind == HandleKind::Strong {
                return visitor.is_of_interest(word) && !word.is_immediate();
            }
            visitor.handle(slot, word, kind);
            false
        });
        visitor.sources(sources);
        Self { strong_handles, ..set }
    }

    /// A handle's word is read when its turn comes, so only one pass may change the slots.
    pub fn iter(&self) -> impl Iterator<Item = Root> {
        let handles = self.strong_handles.iter().map(|(slot, word)| Root {
            target: Object::referred_to_by(word),
            kind: RootKind::Handle,
            slot: Some((slot, word)),
        });
        self.listed.iter().copied().chain(handles)
    }

    /// Adds one more source's roots that refer to `oldest` or anything younger.
    pub fn add_source(&mut self, walk: Walk, oldest: Youth, source: &dyn RootSource) -> Seen {
        let mut visitor = RootVisitor { walk, oldest, set: self, seen: Seen::NOTHING };
        source.visit(&mut visitor);
        visitor.seen
    }

    /// Adds what the collector itself holds for the embedder, as a handle would.
    pub fn add_held(&mut self, target: Option<Object>) {
        self.listed.extend(target.map(|target| Root {
            target,
            kind: RootKind::Handle,
            slot: None,
        }));
    }

    pub fn add_all(&mut self, other: &Self) {
        self.listed.extend(other.iter());
    }

    /// Every root, whatever list its handle is on.
    pub fn gather_all(walk: Walk, sources: &Sources, handles: &HandleTable) -> Self {
        let mut set = Self::default();
        let mut visitor =
            RootVisitor { walk, oldest: Youth::SETTLED, set: &mut set, seen: Seen::NOTHING };
        handles.for_each(|slot, word, kind| visitor.handle(slot, word, kind));
        visitor.sources(sources);
        set
    }
}

/// Takes a source's roots.
pub struct RootVisitor<'a> {
    walk: Walk<'a>,
    oldest: Youth,
    set: &'a mut RootSet,
    seen: Seen,
}

/// What a visit has found out about a source.
#[derive(Clone, Copy)]
pub struct Seen {
    pub youngest: Youth,
    pub is_restless: bool,
}

impl Seen {
    const NOTHING: Self = Self { youngest: Youth::NONE, is_restless: false };
}

impl RootVisitor<'_> {
    /// Lists a slot that follows the rules of a precise slot in an object.
    ///
    /// # Safety
    /// The slot is valid and writable until the pause ends, and any reference in it is to an object.
    #[inline]
    pub unsafe fn slot(&mut self, slot: Slot) {
        // SAFETY: the caller's promise.
        self.precise(slot, unsafe { slot.load() }, RootKind::Registered);
    }

    /// Lists a slot that may point anywhere into an object's payload, and moves with it.
    ///
    /// # Safety
    /// The slot is valid and writable until the pause ends.
    pub unsafe fn interior(&mut self, slot: Slot) {
        // SAFETY: the caller's promise.
        self.inside(slot, unsafe { slot.load() }, RootKind::Registered);
    }

    /// Lists a word that may or may not be a reference. Whatever it points into stays in place.
    #[inline]
    pub fn ambiguous(&mut self, word: Word) {
        if self.is_of_interest(word) {
            self.found(self.walk.resolve(word), RootKind::Conservative, None);
        }
    }

    /// Like [`RootVisitor::ambiguous`], whatever the rule for interior pointers is.
    #[inline]
    pub fn ambiguous_interior(&mut self, word: Word) {
        if self.is_of_interest(word) {
            self.found(self.walk.object_at(word.address()), RootKind::Conservative, None);
        }
    }

    /// Says that the source may change with no notice, so that every pause has to visit it.
    pub fn note_restless(&mut self) {
        self.seen.is_restless = true;
    }

    #[inline]
    fn is_of_interest(&mut self, word: Word) -> bool {
        let youth = self.walk.space.youth.of(word.address());
        self.set.examined += 1;
        self.seen.youngest = self.seen.youngest.max(youth);
        youth >= self.oldest
    }

    #[inline]
    fn precise(&mut self, slot: Slot, word: Word, kind: RootKind) {
        if self.is_of_interest(word) && !word.is_immediate() {
            let slot = (kind != RootKind::Pin).then_some((slot, word));
            self.set.listed.push(Root { target: Object::referred_to_by(word), kind, slot });
        }
    }

    fn inside(&mut self, slot: Slot, word: Word, kind: RootKind) {
        if self.is_of_interest(word) {
            self.found(self.walk.object_at(word.address()), kind, Some((slot, word)));
        }
    }

    fn found(&mut self, target: Option<Object>, kind: RootKind, slot: Option<(Slot, Word)>) {
        let target = target.filter(|&target| !self.walk.space.is_unswept_garbage(target));
        self.set.listed.extend(target.map(|target| Root { target, kind, slot }));
    }

    #[inline]
    fn handle(&mut self, slot: Slot, word: Word, kind: HandleKind) {
        match kind {
            HandleKind::Strong => self.precise(slot, word, RootKind::Handle),
            HandleKind::Pinned => self.precise(slot, word, RootKind::Pin),
            HandleKind::Interior => self.inside(slot, word, RootKind::Handle),
        }
    }

    /// Lists the roots of every source and immortal segment.
    fn sources(&mut self, sources: &Sources) {
        sources.by_number.values().for_each(|source| source.visit(self));
        for object in self.walk.space.segments.objects() {
            // SAFETY: an immortal object is always there.
            unsafe {
                object.for_each_slot(|slot| self.precise(slot, slot.load(), RootKind::Immortal))
            };
        }
    }
}

#[derive(Default)]
pub struct Sources {
    by_number: BTreeMap<u64, Arc<dyn RootSource>>,
    added: u64,
}

/// The registered sources. A pause holds the lock from the moment that the world has stopped, so
/// that removing a source waits for the pause, but never for a mutator.
#[derive(Default)]
pub struct RootSources(Mutex<Sources>);

impl RootSources {
    pub fn add(&self, source: Arc<dyn RootSource>) -> u64 {
        let sources = &mut *self.lock();
        sources.added += 1;
        sources.by_number.insert(sources.added, source);
        sources.added
    }

    /// Returns the source, so that it is dropped outside the lock.
    pub fn remove(&self, number: u64) -> Option<Arc<dyn RootSource>> {
        self.lock().by_number.remove(&number)
    }

    pub fn lock(&self) -> MutexGuard<'_, Sources> {
        lock(&self.0)
    }
}
