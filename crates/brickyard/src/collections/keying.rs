//! When two keys of a map are the same.

use std::hash::{BuildHasher, Hash, RandomState};

use crate::{Cx, OneWord, Trace};

/// How a [`GcMap`](crate::GcMap) compares keys of type `K`: [`ByIdentity`] or [`ByContent`]. Sealed.
#[diagnostic::on_unimplemented(
    message = "a `GcMap` cannot compare keys of type `{K}` `{Self}`",
    note = "`ByIdentity` takes references and integers; for any other key, derive `Hash` and `Eq`, \
            write `GcMap<'gc, K, V, ByContent>` and make it with `GcMap::by_content()`"
)]
pub trait Keying<'gc, K>: Compare<'gc, K> + Default {}

pub trait Compare<'gc, K> {
    fn hash(&self, cx: Cx<'gc>, key: &K) -> u64;
    fn same(a: &K, b: &K) -> bool;
}

/// Keys are the same if they are the same object with the same tag, the same immediate, or the same
/// integer, `char` or `bool`.
#[derive(Debug, Default, Trace)]
#[non_exhaustive]
pub struct ByIdentity;

#[diagnostic::do_not_recommend]
impl<'gc, K: OneWord<'gc>> Keying<'gc, K> for ByIdentity {}

impl<'gc, K: OneWord<'gc>> Compare<'gc, K> for ByIdentity {
    #[inline]
    fn hash(&self, cx: Cx<'gc>, key: &K) -> u64 {
        let key = (*key).into();
        key.as_gc().map_or(key.bits(), |object| cx.identity_hash(object).into())
    }

    #[inline]
    fn same(a: &K, b: &K) -> bool {
        (*a).into() == (*b).into()
    }
}

macro_rules! integer_keys {
    ($($integer:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Keying<'_, $integer> for ByIdentity {}

        impl<'gc> Compare<'gc, $integer> for ByIdentity {
            #[inline]
            fn hash(&self, _: Cx<'gc>, key: &$integer) -> u64 {
                *key as u64
            }

            #[inline]
            fn same(a: &$integer, b: &$integer) -> bool {
                a == b
            }
        }
    )*};
}

integer_keys!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize, char, bool);

/// Keys are the same if they are equal, as for strings: a `Gc` is compared by what it points at.
/// Hashes are randomly seeded.
///
/// The keys' `Eq` and `Hash` may run under the map's lock, and so must not use the map.
#[derive(Debug, Default, Trace)]
pub struct ByContent(#[trace(skip)] RandomState);

impl ByContent {
    pub(super) fn hash_of<T: ?Sized + Hash>(&self, content: &T) -> u64 {
        self.0.hash_one(content)
    }
}

impl<K: Hash + Eq> Keying<'_, K> for ByContent {}

impl<'gc, K: Hash + Eq> Compare<'gc, K> for ByContent {
    #[inline]
    fn hash(&self, _: Cx<'gc>, key: &K) -> u64 {
        self.hash_of(key)
    }

    #[inline]
    fn same(a: &K, b: &K) -> bool {
        a == b
    }
}
