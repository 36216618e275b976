//! A Rust value, outside the heap, whose references are roots.

use std::fmt;
use std::marker::PhantomData;
use std::ptr::NonNull;

use brickyard_core::{Address, Handle, RestingRegistration, RootSource, RootVisitor};

use super::handle::{assert_owns, strong_handle};
use crate::cx::Invariant;
use crate::trace::list_rooted;
use crate::{Cx, Rootable, Value};

/// Owns a Rust value, such as a VM's stack, and keeps all that it refers to alive.
///
/// Inside an entry the value changes freely, with no barrier. In return, the next collections after
/// a [`get_mut`](Self::get_mut) scan all of it; and every one does if it can change without that, as
/// through a [`Field`](crate::Field), an `Arc` or a [`Rootable`] that was written by hand. `T` is spelled with `'static` for the brand.
///
/// ```
/// # use brickyard::{Collection, Collector, Rooted, Value};
/// # let gc = Collector::builder().build()?;
/// # let mut mutator = gc.attach();
/// let mut stack: Rooted<Vec<Value>> = mutator.enter(|cx| cx.rooted(Vec::<Value>::new()));
/// mutator.enter(|cx| stack.get_mut(cx).push(cx.alloc_str("kept").into()));
/// gc.collect(Collection::Full)?;
/// mutator.enter(|cx| assert_eq!(&*stack.get(cx)[0].downcast::<str>().unwrap(), "kept"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Rooted<T> {
    // Declared first: the collector must stop reading the value before it is dropped. The value has
    // an allocation of its own, so forgetting `self` leaks it and leaves the collector nothing stale.
    registration: RestingRegistration,
    value: Owned<T>,
    /// Refers to nothing, but knows its collector.
    owner: Handle,
    invariant: Invariant<T>,
}

/// A `Box` that does not claim to be the only way to its content.
struct Owned<T>(NonNull<T>);

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: it came from a `Box`; the drop does not follow references (`Rootable`, 5).
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

// SAFETY: it owns the `T`.
unsafe impl<T: Send> Send for Owned<T> {}
// SAFETY: sharing it shares the `T`.
unsafe impl<T: Sync> Sync for Owned<T> {}

/// The collector's view of a rooted value, without its type.
struct Source {
    /// It is `Send`. One thread visits it, in a pause or while it is still and not borrowed mutably.
    value: Address,
    list: unsafe fn(Address, &mut RootVisitor),
}

// SAFETY: `trace` shows every reference (`Rootable`, 3). The value changes only inside the heap and
// is dropped only once unregistered, so its slots last for the pause.
unsafe impl RootSource for Source {
    fn visit(&self, roots: &mut RootVisitor) {
        // SAFETY: as above, and `list` was made for the value's type.
        unsafe { (self.list)(self.value, roots) }
    }
}

pub(super) fn keep<'gc, T: Rootable<'gc>>(cx: Cx<'gc>, value: T) -> Rooted<T::At<'static>> {
    let value = NonNull::from(Box::leak(Box::new(value)));
    let source = Source { value: Address::from_ptr(value.as_ptr()), list: list_rooted::<T> };
    Rooted {
        // SAFETY: inside; `list_rooted` says if the value is restless, and `get_mut` touches it.
        registration: unsafe { RestingRegistration::new(cx.local(), Box::new(source), 1) },
        value: Owned(value.cast()),
        owner: strong_handle(cx, Value::NULL),
        invariant: PhantomData,
    }
}

impl<T: Rootable<'static>> Rooted<T> {
    /// Borrows the value.
    ///
    /// # Panics
    /// If `cx` belongs to another collector.
    #[inline]
    #[track_caller]
    pub fn get<'a, 'gc: 'a>(&'a self, cx: Cx<'gc>) -> &'a T::At<'gc> {
        assert_owns(cx, &self.owner);
        // SAFETY: only the brand differs (`Rootable`, 2), and the borrow ends before a pause starts.
        unsafe { self.value.0.cast().as_ref() }
    }

    /// Borrows the value to change it.
    ///
    /// # Panics
    /// If `cx` belongs to another collector.
    #[inline]
    #[track_caller]
    pub fn get_mut<'a, 'gc: 'a>(&'a mut self, cx: Cx<'gc>) -> &'a mut T::At<'gc> {
        assert_owns(cx, &self.owner);
        // SAFETY: as in `get`, and `self` is borrowed exclusively; the handle shows whose it is.
        unsafe {
            self.registration.touch(cx.local());
            self.value.0.cast().as_mut()
        }
    }
}

impl<T> fmt::Debug for Rooted<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rooted").finish_non_exhaustive()
    }
}
