//! Looking at the whole heap with the world stopped.

use super::shared::Shared;
use crate::memory::Address;
use crate::mutator::{Handle, HandleKind, RootKind, Sources};
use crate::object::{Kind, Object, Slot, Word};
use crate::report::Reason;
use crate::tables::{Descriptor, Youth};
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
    shared: &'a Shared,
    sources: &'a Sources,
}

impl HeapView<'_> {
    /// Passes on the target of each root, as often as it is one. Immortal objects are roots themselves.
    pub fn roots(&self, mut each: impl FnMut(Object, RootKind)) {
        let roots = self.shared.roots(self.sources, Youth::GEN2, None).roots;
        roots
            .iter()
            .filter(|root| root.kind != RootKind::Immortal)
            .for_each(|root| each(root.target, root.kind));
        self.shared.space.segments.objects().for_each(|object| each(object, RootKind::Immortal));
    }

    /// Passes on every object, including the dead ones that no collection has found yet.
    pub fn objects(&self, mut each: impl FnMut(Object)) {
        let space = &self.shared.space;
        // SAFETY: in a pause every region is walkable.
        space.regions().for_each(|region| unsafe { space.objects_of(region, &mut each) });
        space.segments.objects().for_each(each);
    }

    pub(super) fn object_at(&self, address: Address) -> Option<Object> {
        // SAFETY: in a pause every region is walkable.
        unsafe { self.shared.space.object_at(address) }
            .filter(|&object| !self.shared.space.is_unswept_garbage(object))
    }

    /// Passes on an object's references.
    ///
    /// # Safety
    /// The object came from this view.
    pub unsafe fn edges(&self, object: Object, mut each: impl FnMut(Edge)) {
        let space = &self.shared.space;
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
                Descriptor::Immortal => space.object_at(word.address()),
                _ => Some(Object::referred_to_by(word)),
            };
            if object.layout().is_conservative() {
                for slot in object.words_in(object.span()) {
                    found(
                        slot,
                        space
                            .resolve(slot.load())
                            .filter(|&target| !space.is_unswept_garbage(target)),
                    );
                }
            } else {
                object.for_each_slot(|slot| found(slot, precise(slot.load())));
            }
        }
    }
}

impl Shared {
    /// `look` is also given a way to keep an object beyond the pause. It changes nothing, so a panic
    /// in it can be passed on once the world has restarted.
    pub(super) fn inspect<R>(
        &self,
        look: impl FnOnce(&HeapView, &dyn Fn(Object) -> Handle) -> R,
    ) -> R {
        let result = self.with_world_stopped(Reason::Inspection, None, |pause| {
            let view = HeapView { shared: self, sources: pause.sources };
            let make_handle = |object: Object| {
                // It may have been dead at the snapshot of a cycle that ends before the caller is back.
                if self.background.stage() == crate::collect::background::Stage::Marking
                    && self.space.youth.of(object.address()).is_gen2()
                {
                    self.background.shade(&mut vec![object]);
                }
                pause.state.handles.make(&self.handles, object.into(), HandleKind::Strong)
            };
            catch_unwind(AssertUnwindSafe(|| look(&view, &make_handle)))
        });
        result.unwrap_or_else(|panic| resume_unwind(panic))
    }
}
