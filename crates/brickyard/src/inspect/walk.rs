//! A breadth-first search of the stopped heap, which numbers the objects that roots keep alive.
//!
//! It keeps its own visited set, because a background cycle may be using the mark bits.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{BuildHasherDefault, Hasher};

use brickyard_core::{Edge, HeapView, Layout, Object};

use super::RootKind;

/// An ephemeron's payload is its key and then its value.
const EPHEMERON_VALUE_OFFSET: usize = 8;

/// How an object was first reached.
#[derive(Clone, Copy)]
pub(super) enum Holder {
    Root(RootKind),
    Object { number: usize, offset: usize },
}

/// All its objects came from `view`, so they stay valid for as long as it is borrowed.
pub(super) struct Walk<'a> {
    view: &'a HeapView<'a>,
    /// In the order of discovery, which is that of their distance from the roots.
    objects: Vec<Object>,
    numbers: ByAddress<Object, usize>,
}

impl<'a> Walk<'a> {
    /// Searches from the roots that `use_root` accepts. `found` hears of each object once, in the
    /// order of their numbers; when it returns `false`, the search ends soon after.
    pub(super) fn run(
        view: &'a HeapView<'a>,
        mut use_root: impl FnMut(Object, RootKind) -> bool,
        mut found: impl FnMut(Object, Holder) -> bool,
    ) -> Self {
        let mut walk = Self { view, objects: Vec::new(), numbers: ByAddress::default() };
        let mut go_on = true;
        view.roots(|object, kind| {
            let kind = RootKind::from_core(kind);
            if use_root(object, kind) && walk.add(object) {
                go_on &= found(object, Holder::Root(kind));
            }
        });

        // The values of ephemerons, by the key that the search has yet to reach.
        let mut waiting = ByAddress::<Object, Vec<(Object, Holder)>>::default();
        let mut number = 0;
        while go_on && let Some(&object) = walk.objects.get(number) {
            for (value, holder) in waiting.remove(&object).unwrap_or_default() {
                if walk.add(value) {
                    go_on &= found(value, holder);
                }
            }
            let mut key = None;
            let follow = |Edge { offset, target, weak }| {
                let holder = Holder::Object { number, offset };
                if weak && offset != EPHEMERON_VALUE_OFFSET {
                    key = Some(target);
                } else if let Some(key) = key.filter(|key| !walk.numbers.contains_key(key)) {
                    waiting.entry(key).or_default().push((target, holder));
                } else if walk.add(target) {
                    go_on &= found(target, holder);
                }
            };
            // SAFETY: the object was reached from the roots of this view.
            unsafe { view.edges(object, follow) };
            number += 1;
        }
        walk
    }

    /// Whether the object is new.
    fn add(&mut self, object: Object) -> bool {
        let Entry::Vacant(entry) = self.numbers.entry(object) else { return false };
        entry.insert(self.objects.len());
        self.objects.push(object);
        true
    }

    pub(super) fn len(&self) -> usize {
        self.objects.len()
    }

    pub(super) fn number_of(&self, object: Object) -> Option<usize> {
        self.numbers.get(&object).copied()
    }

    /// An object's layout, and its size with the header.
    pub(super) fn describe(&self, number: usize) -> (&'a Layout, usize) {
        let object = self.objects[number];
        // SAFETY: the object is alive, the world is stopped, and a layout outlives its objects.
        unsafe { (object.layout(), object.size()) }
    }

    /// Visits an object's references to other numbered objects: offset, number, and whether the
    /// reference is one that keeps nothing alive.
    pub(super) fn edges(&self, number: usize, mut visit: impl FnMut(usize, usize, bool)) {
        let mut has_dead_key = false;
        let each = |Edge { offset, target, weak }| {
            let is_key = weak && offset != EPHEMERON_VALUE_OFFSET;
            match self.number_of(target) {
                Some(target) => visit(offset, target, is_key || has_dead_key),
                None => has_dead_key |= is_key,
            }
        };
        // SAFETY: the object was reached from the roots of this view.
        unsafe { self.view.edges(self.objects[number], each) };
    }
}

/// Numbers the distinct type names. One type may have several layouts.
#[derive(Default)]
pub(super) struct TypeNames {
    by_layout: ByAddress<*const Layout, usize>,
    by_name: HashMap<Box<str>, usize>,
    pub(super) names: Vec<Box<str>>,
}

impl TypeNames {
    pub(super) fn number_of(&mut self, layout: &Layout) -> usize {
        *self.by_layout.entry(layout).or_insert_with(|| {
            *self.by_name.entry(layout.name().into()).or_insert_with(|| {
                self.names.push(layout.name().into());
                self.names.len() - 1
            })
        })
    }
}

type ByAddress<K, V> = HashMap<K, V, BuildHasherDefault<AddressHasher>>;

/// Addresses are not chosen by an adversary, and the world waits while they are hashed.
#[derive(Default)]
struct AddressHasher(u64);

impl Hasher for AddressHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|byte| self.write_usize(usize::from(*byte)));
    }

    fn write_usize(&mut self, address: usize) {
        self.0 = (self.0 ^ address as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    fn finish(&self) -> u64 {
        // The product's high bits are the well mixed ones, and the table indexes by the low.
        self.0.rotate_left(28)
    }
}
