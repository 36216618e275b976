//! A cell for any traceable value.

use std::fmt;

use brickyard_core::VersionLock;

use super::{Holds, MOST_SLOTS, Packed};
use crate::error::or_panic;
use crate::{Cx, OutOfMemory, Trace, ValueField};

/// A value that can change, such as an enum with references in some of its variants. It takes the
/// place of `Cell`, `RefCell` or `Mutex` in a heap object.
///
/// Threads may race on it, and each reads a whole value that one of them wrote. Reading takes no lock.
///
/// The cell is 40 bytes. A value that is `Copy` and at most 24 bytes is kept in it, and writing one
/// never allocates. Any other gets an object of its own, and is dropped some time after it has been
/// replaced. For one reference, a [`Field`](crate::Field) is smaller.
///
/// ```
/// use brickyard::{Collector, Gc, GcCell, Trace};
///
/// #[derive(Clone, Copy, Debug, PartialEq, Trace)]
/// enum Value<'gc> {
///     Number(f64),
///     Text(Gc<'gc, str>),
/// }
///
/// Collector::builder().build()?.attach().enter(|cx| {
///     let variable = cx.alloc(GcCell::new(cx, Value::Number(1.5)));
///     variable.set(cx, Value::Text(cx.alloc_str("brick")));
///     assert_eq!(variable.get(), Value::Text(cx.alloc_str("brick")));
/// });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Trace)]
pub struct GcCell<'gc, T> {
    #[trace(skip)]
    lock: VersionLock,
    /// A packed `T`. If that is one slot, it needs no lock.
    slots: [ValueField<'gc>; MOST_SLOTS],
    content: Holds<T>,
}

impl<'gc, T: Trace<'gc>> GcCell<'gc, T> {
    const NEEDS_LOCK: bool = Packed::<T>::SLOTS > 1;

    /// A cell that holds `value`.
    ///
    /// # Panics
    /// If out of memory.
    #[inline]
    #[track_caller]
    pub fn new(cx: Cx<'gc>, value: T) -> Self {
        or_panic(Self::try_new(cx, value))
    }

    /// Like [`new`](Self::new), but recoverable.
    #[inline]
    pub fn try_new(cx: Cx<'gc>, value: T) -> Result<Self, OutOfMemory> {
        let slots = Packed::new(cx, value)?.into_slots();
        Ok(Self { lock: VersionLock::default(), slots, content: Holds::default() })
    }

    /// A clone of the value.
    #[inline]
    pub fn get(&self) -> T
    where
        T: Clone,
    {
        self.with(T::clone)
    }

    /// Lends `look` the value that the cell holds now. The cell may be written meanwhile, also by `look`.
    #[inline]
    pub fn with<R>(&self, look: impl FnOnce(&T) -> R) -> R {
        let load = || Packed::load(&self.slots);
        let value = if Self::NEEDS_LOCK { self.lock.read(|_| load()) } else { load() };
        // SAFETY: the slots always hold a packed `T`, and were read at one moment.
        unsafe { value.with(look) }
    }

    /// Writes the cell.
    ///
    /// # Panics
    /// If out of memory.
    #[inline]
    #[track_caller]
    pub fn set(&self, cx: Cx<'gc>, value: T) {
        or_panic(self.try_set(cx, value));
    }

    /// Like [`set`](Self::set), but recoverable: on failure the cell is unchanged.
    #[inline]
    pub fn try_set(&self, cx: Cx<'gc>, value: T) -> Result<(), OutOfMemory> {
        let value = Packed::new(cx, value)?;
        let _locked = Self::NEEDS_LOCK.then(|| self.lock.lock());
        value.store(cx, &self.slots);
        Ok(())
    }
}

impl<'gc, T: Trace<'gc> + fmt::Debug> fmt::Debug for GcCell<'gc, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.with(|value| value.fmt(f))
    }
}
