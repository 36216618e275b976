//! A second marker: one thread, a plain stack, and no cards for any precise slot.

use super::object_set::ObjectSet;
use crate::collect::Whereabouts;
use crate::heap::{Space, Walk};
use crate::mutator::{RootKind, RootSet};
use crate::object::{Kind, Object, Slot, Weakness, Word};
use crate::tables::{Plane, Youth};

/// Passes on what an object refers to strongly; `counts` chooses among the conservative words that take cards.
///
/// # Safety
/// The object is there.
unsafe fn for_each_target(
    walk: Walk,
    holder: Object,
    counts: impl Fn(Slot) -> bool,
    mut each: impl FnMut(Object),
) {
    let space = walk.space;
    // SAFETY: the caller's promise.
    unsafe {
        let (layout, span) = space.describe(holder);
        if layout.is_conservative() {
            walk.for_each_candidate(holder, span, |place, word| {
                if place.carded().is_none_or(&counts) && space.span.contains(word.address()) {
                    walk.resolve(word).into_iter().for_each(&mut each);
                }
            });
        } else if matches!(layout.kind, Kind::Weak(_)) {
            let link = holder.link_in(span);
            link.and_then(|link| precise_target(space, link.load())).into_iter().for_each(each);
        } else if layout.has_slots() {
            holder.for_each_slot(|slot| {
                precise_target(space, slot.load()).into_iter().for_each(&mut each)
            });
        }
    }
}

fn precise_target(space: &Space, word: Word) -> Option<Object> {
    (space.youth_of(word) != Youth::NONE).then(|| Object::referred_to_by(word))
}

/// The condemned objects that strong marking must find: no fewer, and no more.
pub struct Expected<'a> {
    space: &'a Space,
    condemned: ObjectSet,
    reached: ObjectSet,
}

impl<'a> Expected<'a> {
    /// Called before marking begins, with every root, whatever list that is on.
    pub fn trace(walk: Walk<'a>, oldest: Youth, roots: &RootSet) -> Self {
        let space = walk.space;
        let mut pending: Vec<_> = roots.iter().map(|root| root.target).collect();
        let mut reached = ObjectSet::default();
        let is_condemned = |object: Object| space.youth.of(object.address()) >= oldest;
        // SAFETY: holders come from the walk, or from references that `check_heap` has checked.
        unsafe {
            for region in space.regions().filter(|region| space.youth.of(region.start()) < oldest) {
                // A stale word with no card only happens to look like a reference.
                let planes = Plane::for_collection(oldest);
                let counts = |slot: Slot| {
                    planes.iter().any(|&plane| space.cards.is_set(plane, slot.address()))
                };
                walk.objects_of(region, |holder| {
                    for_each_target(walk, holder, counts, |target| {
                        pending.extend(is_condemned(target).then_some(target))
                    });
                });
            }
            while let Some(object) = pending.pop() {
                if is_condemned(object) && reached.insert(object) {
                    for_each_target(walk, object, |_| true, |target| pending.push(target));
                }
            }
        }
        let mut condemned = ObjectSet::default();
        for region in space.regions().filter(|region| space.youth.of(region.start()) >= oldest) {
            walk.objects_of(region, |object| _ = condemned.insert(object));
        }
        Self { space, condemned, reached }
    }

    /// Called when strong tracing has just ended.
    pub fn check(&self, whereabouts: Whereabouts) {
        for object in self.condemned.iter() {
            let found = whereabouts(object);
            if found.is_some() != self.reached.contains(object) {
                let fault = match found {
                    Some(_) => "was marked but is not reachable",
                    None => "is reachable but was not marked",
                };
                // SAFETY: it is an object, at its old place or at its new one.
                let (layout, _) = unsafe { self.space.describe(found.unwrap_or(object)) };
                panic!("{} {object:?} {fault}", layout.name());
            }
        }
    }
}

/// Checks that every gen2 object that can be reached, even weakly, has been marked. An ambiguous
/// word may have come to point at an object that was dead at the snapshot, and proves nothing.
/// Called when background marking has just been closed.
pub fn check_background_marks(walk: Walk, roots: &RootSet) {
    let space = walk.space;
    let is_kept = |object: Object| {
        !space.youth.of(object.address()).is_gen2()
            || space.background_marks.is_marked(object.start())
    };
    let certain =
        roots.iter().filter(|root| root.kind != RootKind::Conservative || is_kept(root.target));
    let mut pending: Vec<_> = certain.map(|root| (root.target, None)).collect();
    let mut reached = ObjectSet::default();
    while let Some((object, holder)) = pending.pop() {
        if !reached.insert(object) {
            continue;
        }
        // SAFETY: it comes from a reference that `check_heap` has checked.
        unsafe {
            let (layout, _) = space.describe(object);
            assert!(
                is_kept(object),
                "{} {object:?}, held by {holder:?}, was not marked in the background",
                layout.name()
            );
            let mut push = |target| {
                pending.extend(
                    (!layout.is_conservative() || is_kept(target))
                        .then_some((target, Some(object))),
                )
            };
            if let Kind::Weak(weakness) = layout.kind {
                let slots = (0..1 + usize::from(weakness == Weakness::Ephemeron))
                    .map(|index| object.slot(index));
                slots.filter_map(|slot| precise_target(space, slot.load())).for_each(&mut push);
            }
            for_each_target(walk, object, |_| true, push);
        }
    }
}
