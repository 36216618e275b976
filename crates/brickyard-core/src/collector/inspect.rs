//! Looking at the whole heap with the world stopped.

use crate::collect::background::Stage;
use crate::control::Engine;
use crate::control::pause::{Pause, with_world_stopped};
use crate::memory::Address;
use crate::mutator::{Handle, RootKind};
use crate::object::{Kind, Object, Slot, Word};
use crate::report::Reason;
use crate::tables::Descriptor;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// A reference from one object to another.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    /// Where the slot is, in bytes from the payload.
    pub offset: usize,
    /// What it refers to.
    pub target: Object,
    /// Whether it is a weak object's key or value.
    pub weak: bool,
}

/// The heap during a pause.
pub struct HeapView<'a> {
    pause: &'a Pause<'a>,
}

impl HeapView<'_> {
    /// Passes on the target of each root, as often as it is one. Immortal objects are roots themselves.
    pub fn roots(&self, mut each: impl FnMut(Object, RootKind)) {
        let roots = self.pause.all_roots().roots;
        roots
            .iter()
            .filter(|root| root.kind != RootKind::Immortal)
            .for_each(|root| each(root.target, root.kind));
        self.pause
            .walk()
            .space
            .segments
            .objects()
            .for_each(|object| each(object, RootKind::Immortal));
    }

    /// Passes on every object, including the dead ones that no collection has found yet.
    pub fn objects(&self, mut each: impl FnMut(Object)) {
        let walk = self.pause.walk();
        let space = walk.space;
        space.regions().for_each(|region| walk.objects_of(region, &mut each));
        space.segments.objects().for_each(each);
    }

    /// Keeps the object at `address` beyond the pause.
    pub(super) fn keep_object_at(&self, address: Address) -> Option<Handle> {
        let (Engine { heaps, background, .. }, walk) = (self.pause.engine, self.pause.walk());
        let object = walk.object_at(address).filter(|&it| !heaps.space.is_unswept_garbage(it))?;
        // It may have been dead at the snapshot of a cycle that ends before the caller is back.
        if background.stage() == Stage::Marking && heaps.space.youth.of(address).is_gen2() {
            background.marking.shade(&mut vec![object]);
        }
        Some(self.pause.make_handle(object))
    }

    /// Passes on an object's references.
    ///
    /// # Safety
    /// The object came from this view.
    pub unsafe fn edges(&self, object: Object, mut each: impl FnMut(Edge)) {
        let walk = self.pause.walk();
        let space = walk.space;
        // SAFETY: the caller's promise.
        unsafe {
            let weak = matches!(object.layout().kind, Kind::Weak(_));
            let mut found = |slot: Slot, target: Option<Object>| {
                target.into_iter().for_each(|target| {
                    each(Edge { offset: slot.address() - object.address(), target, weak })
                });
            };
            let precise = |word: Word| match space.map.get(word.address()) {
                _ if word.is_immediate() => None,
                Descriptor::Nothing => None,
                Descriptor::Immortal => walk.object_at(word.address()),
                _ => Some(Object::referred_to_by(word)),
            };
            if object.layout().is_conservative() {
                for slot in object.words_in(object.span()) {
                    found(
                        slot,
                        walk.resolve(slot.load())
                            .filter(|&target| !space.is_unswept_garbage(target)),
                    );
                }
            } else {
                object.for_each_slot(|slot| found(slot, precise(slot.load())));
            }
        }
    }
}

/// `look` changes nothing, so a panic in it can be passed on once the world has restarted.
pub(super) fn inspect<R>(engine: &Engine, look: impl FnOnce(&HeapView) -> R) -> R {
    let result = with_world_stopped(engine, Reason::Inspection, |pause| {
        catch_unwind(AssertUnwindSafe(|| look(&HeapView { pause })))
    });
    result.unwrap_or_else(|panic| resume_unwind(panic))
}
