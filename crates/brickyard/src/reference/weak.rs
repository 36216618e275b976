//! Heap objects that refer to others without keeping them alive.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use brickyard_core::{Layout, Placement, Slot, Weakness};

use super::managed::Sealed;
use super::one_word::FromValue;
use crate::cx::{Brand, Invariant};
use crate::error::or_panic;
use crate::trace::layout::identify;
use crate::{Cx, Gc, Managed, OneWord, OutOfMemory, Rootable, Value};

/// A word of a weak object. The collector may clear it, and every read goes through its barrier.
#[repr(transparent)]
struct WeakWord<'gc>(AtomicU64, Brand<'gc>);

impl<'gc> WeakWord<'gc> {
    fn new(value: impl Into<Value<'gc>>) -> Self {
        Self(AtomicU64::new(value.into().bits()), PhantomData)
    }

    /// Reads a target or a key.
    #[inline]
    fn read(&self, cx: Cx<'gc>) -> Value<'gc> {
        // SAFETY: inside; this is only ever called on the first word of a weak object of this
        // collector, and the barrier returns null or an object that stays alive.
        unsafe { Value::from_word(cx.local().read_weak(Slot::of(&self.0))) }
    }

    /// Looks without the barrier, which would keep the target alive through a background cycle.
    #[inline]
    fn is_cleared(&self) -> bool {
        // Nothing is read through the word.
        self.0.load(Relaxed) == 0
    }
}

/// A heap object that refers to a `T` without keeping it alive.
///
/// ```
/// # use brickyard::{Collection, Collector, Weak};
/// # let gc = Collector::builder().build()?;
/// # let mut mutator = gc.attach();
/// let weak = mutator.enter(|cx| cx.root(Weak::new(cx, cx.alloc_str("soon gone"))));
/// gc.collect(Collection::Full)?;
/// mutator.enter(|cx| assert!(weak.get(cx).get(cx).is_none()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[repr(C)]
pub struct Weak<'gc, T: ?Sized> {
    target: WeakWord<'gc>,
    marker: Invariant<T>,
}

impl<'gc, T: ?Sized + Managed<'gc>> Weak<'gc, T> {
    const SHORT: &'static Layout = &identify::<Self>(Layout::weak(Weakness::Short));
    const LONG: &'static Layout = &identify::<Self>(Layout::weak(Weakness::Long));

    /// A weak reference that is cleared once `target` is unreachable, before its finalizers run.
    ///
    /// # Panics
    /// If out of memory.
    #[track_caller]
    pub fn new(cx: Cx<'gc>, target: Gc<'gc, T>) -> Gc<'gc, Self> {
        or_panic(Self::try_new(cx, target))
    }

    /// Like [`new`](Self::new), but recoverable.
    pub fn try_new(cx: Cx<'gc>, target: Gc<'gc, T>) -> Result<Gc<'gc, Self>, OutOfMemory> {
        // SAFETY: the payload is the one word that the layout describes.
        unsafe { cx.place_record(Self::SHORT, Self::to(target), Placement::Any) }
    }

    /// A weak reference that is cleared only after the finalizers of `target` have let it go.
    ///
    /// # Panics
    /// If out of memory.
    #[track_caller]
    pub fn long(cx: Cx<'gc>, target: Gc<'gc, T>) -> Gc<'gc, Self> {
        or_panic(Self::try_long(cx, target))
    }

    /// Like [`long`](Self::long), but recoverable.
    pub fn try_long(cx: Cx<'gc>, target: Gc<'gc, T>) -> Result<Gc<'gc, Self>, OutOfMemory> {
        // SAFETY: the payload is the one word that the layout describes.
        unsafe { cx.place_record(Self::LONG, Self::to(target), Placement::Any) }
    }

    /// The target, unless it has been collected.
    #[inline]
    pub fn get(&self, cx: Cx<'gc>) -> Option<Gc<'gc, T>> {
        // SAFETY: the word is the `Gc<T>` it was made from, or null.
        unsafe { Option::from_value(self.target.read(cx)) }
    }

    pub(crate) fn is_cleared(&self) -> bool {
        self.target.is_cleared()
    }

    fn to(target: Gc<'gc, T>) -> Self {
        Self { target: WeakWord::new(target), marker: PhantomData }
    }
}

// SAFETY: `At` changes only the brand.
unsafe impl<'gc, T: ?Sized + Managed<'gc>> Sealed<'gc> for Weak<'gc, T> {}
impl<'gc, T: ?Sized + Managed<'gc>> Managed<'gc> for Weak<'gc, T> {
    type At<'a> = Weak<'a, T::At<'a>>;
}

/// A heap object that keeps a value alive only while something else keeps its key alive.
///
/// The value may refer to the key: both go once nothing else does.
#[repr(C)]
pub struct Ephemeron<'gc, K: ?Sized, V> {
    key: WeakWord<'gc>,
    value: WeakWord<'gc>,
    marker: Invariant<(V, K)>,
}

impl<'gc, K: ?Sized + Managed<'gc>, V: OneWord<'gc>> Ephemeron<'gc, K, V> {
    const LAYOUT: &'static Layout = &identify::<Self>(Layout::weak(Weakness::Ephemeron));

    /// Ties `value` to `key`.
    ///
    /// # Panics
    /// If out of memory.
    #[track_caller]
    pub fn new(cx: Cx<'gc>, key: Gc<'gc, K>, value: V) -> Gc<'gc, Self> {
        or_panic(Self::try_new(cx, key, value))
    }

    /// Like [`new`](Self::new), but recoverable.
    pub fn try_new(cx: Cx<'gc>, key: Gc<'gc, K>, value: V) -> Result<Gc<'gc, Self>, OutOfMemory> {
        let pair =
            Self { key: WeakWord::new(key), value: WeakWord::new(value), marker: PhantomData };
        // SAFETY: the payload is the two words that the layout describes.
        unsafe { cx.place_record(Self::LAYOUT, pair, Placement::Any) }
    }

    /// The key and the value, unless the key has been collected.
    #[inline]
    pub fn get(&self, cx: Cx<'gc>) -> Option<(Gc<'gc, K>, V)> {
        // SAFETY: the words are what they were made from, unless both were cleared. Reading the key
        // keeps it alive, so the value is not cleared after that.
        unsafe {
            let key = Option::from_value(self.key.read(cx))?;
            let value = cx.local().read_ephemeron_value(Slot::of(&self.value.0));
            Some((key, V::from_value(Value::from_word(value))))
        }
    }

    pub(crate) fn is_cleared(&self) -> bool {
        self.key.is_cleared()
    }

    /// Unlike `get`, this keeps no other key alive.
    pub(crate) fn has_key(&self, key: Gc<'gc, K>) -> bool {
        self.key.0.load(Relaxed) == Value::from(key).bits()
    }
}

// SAFETY: `At` changes only the brand.
unsafe impl<'gc, K: ?Sized + Managed<'gc>, V: Rootable<'gc>> Sealed<'gc> for Ephemeron<'gc, K, V> {}
impl<'gc, K: ?Sized + Managed<'gc>, V: Rootable<'gc>> Managed<'gc> for Ephemeron<'gc, K, V> {
    type At<'a> = Ephemeron<'a, K::At<'a>, <V as Rootable<'gc>>::At<'a>>;
}
