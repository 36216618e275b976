//! When two keys of a map are the same.

use std::hash::{BuildHasher, Hash, RandomState};

use crate::reference::Pointee;
use crate::{Cx, Gc, OneWord, Trace};

/// How a [`GcMap`](crate::GcMap) compares keys of type `K`: [`ByIdentity`] or [`ByContent`]. Sealed.
pub trait Keying<'gc, K>: Compare<'gc, K> + Default {}

pub trait Compare<'gc, K> {
    fn hash(&self, cx: Cx<'gc>, key: K) -> u64;
    fn same(a: K, b: K) -> bool;
}

/// Keys are the same if they are the same object with the same tag, or the same immediate.
#[derive(Debug, Default, Trace)]
#[non_exhaustive]
pub struct ByIdentity;

impl<'gc, K: OneWord<'gc>> Keying<'gc, K> for ByIdentity {}

impl<'gc, K: OneWord<'gc>> Compare<'gc, K> for ByIdentity {
    #[inline]
    fn hash(&self, cx: Cx<'gc>, key: K) -> u64 {
        let key = key.into();
        match key.as_gc() {
            Some(object) => cx.identity_hash(object).into(),
            // Boxed doubles differ in their high bits, which a multiplication alone would not spread.
            None => key.bits() ^ key.bits() >> 32,
        }
    }

    #[inline]
    fn same(a: K, b: K) -> bool {
        a.into() == b.into()
    }
}

/// Keys are the same if what they point at is equal, as for strings. Hashes are randomly seeded.
///
/// The keys' `Eq` runs under the map's lock, and so must not use the map.
#[derive(Debug, Default, Trace)]
pub struct ByContent(#[trace(skip)] RandomState);

impl ByContent {
    pub(super) fn hash_of<T: ?Sized + Hash>(&self, content: &T) -> u64 {
        self.0.hash_one(content)
    }
}

impl<'gc, T: ?Sized + Pointee + Hash + Eq> Keying<'gc, Gc<'gc, T>> for ByContent {}

impl<'gc, T: ?Sized + Pointee + Hash + Eq> Compare<'gc, Gc<'gc, T>> for ByContent {
    fn hash(&self, _: Cx<'gc>, key: Gc<'gc, T>) -> u64 {
        self.hash_of::<T>(&key)
    }

    fn same(a: Gc<'gc, T>, b: Gc<'gc, T>) -> bool {
        *a == *b
    }
}
