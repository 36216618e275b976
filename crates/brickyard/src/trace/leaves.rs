//! Types that hold no references.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::*;
use std::sync::{Arc, Mutex, OnceLock, RwLock};

use super::probe::{Fallback, TypeProbe};
use crate::{Leaf, Root, Rootable, Trace, Tracer, ValueRoot, Zeroable};

/// Stores a foreign type that holds no references. In your own types, `#[trace(skip)]` does the same.
///
/// The collector does not look inside; `T: 'static` is what keeps references out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Opaque<T>(pub T);

impl<T> Deref for Opaque<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Opaque<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

macro_rules! leaves {
    ($([$($generics:tt)*] $leaf:ty),* $(,)?) => {$(
        // SAFETY: the type is `'static` and kept as it is under every brand, and no `Gc<'static, _>`
        // can be made.
        unsafe impl<'gc, $($generics)*> Rootable<'gc> for $leaf where Self: Send {
            type At<'a> = Self;
            const HAS_REFERENCES: bool = false;

            #[inline(always)]
            fn trace(&self, _: &mut Tracer<'_>) {}
        }
        // SAFETY: as above, it has no references.
        unsafe impl<'gc, $($generics)*> Trace<'gc> for $leaf where Self: Send + Sync {
            const IS_COPY: bool = TypeProbe::<Self>::IS_COPY.get();
        }
        // SAFETY: as above.
        unsafe impl<$($generics)*> Leaf for $leaf where Self: Send + Sync {}
    )*};
    ($($leaf:ty),* $(,)?) => { leaves!($([] $leaf),*); };
}

macro_rules! zeroable_leaves {
    ($($leaf:ty),* $(,)?) => {$(
        leaves!([] $leaf);
        // SAFETY: zero is a number, `false` or `'\0'`.
        unsafe impl Zeroable for $leaf {}
    )*};
}

zeroable_leaves!((), bool, char, f32, f64);
zeroable_leaves!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
zeroable_leaves!(AtomicBool, AtomicU8, AtomicU16, AtomicU32, AtomicU64, AtomicUsize);
zeroable_leaves!(AtomicI8, AtomicI16, AtomicI32, AtomicI64, AtomicIsize);

leaves!(String, Box<str>, Arc<str>, std::path::PathBuf, std::fs::File, ValueRoot);
leaves!(std::time::Duration, std::time::Instant, std::time::SystemTime);
leaves!(
    [T: 'static] Opaque<T>,
    [T: 'static] Mutex<T>,
    [T: 'static] RwLock<T>,
    [T: 'static] OnceLock<T>,
    [T: ?Sized + 'static] &'static T,
    [T: ?Sized + 'static] PhantomData<T>,
    [T: ?Sized + 'static] Root<T>,
);

// SAFETY: bytes hold no references.
unsafe impl Leaf for str {}
// SAFETY: the items hold no references.
unsafe impl<T: Leaf> Leaf for [T] {}
