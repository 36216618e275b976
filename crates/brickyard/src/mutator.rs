//! A thread's way into the heap.

use std::fmt;

use brickyard_core::{Local, Placement};

use crate::retry::retry;
use crate::roots::strong_handle;
use crate::trace::layout::ArrayLayout;
use crate::{Collection, Collector, Cx, Gc, OutOfMemory, Root, Trace, Zeroable};

/// One thread's attachment to a [`Collector`]. It can move between threads, and detaches on drop.
#[repr(transparent)]
pub struct Mutator {
    pub(crate) core: brickyard_core::Mutator,
}

/// Leaves the heap on drop, so that unwinding does too.
pub(crate) struct Inside<'a>(&'a Local);

impl<'a> Inside<'a> {
    /// # Safety
    /// The mutator is outside, and belongs to this thread until the result is dropped.
    #[inline(always)]
    pub(crate) unsafe fn enter(local: &'a Local) -> Self {
        // SAFETY: it is outside, and the drop pairs the call.
        unsafe { local.enter() };
        Self(local)
    }
}

impl Drop for Inside<'_> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: made only right after `enter`, on this thread.
        unsafe { self.0.leave() }
    }
}

impl Mutator {
    /// Runs `work` inside the heap, after any collection that is due.
    ///
    /// No pause can start until `work` returns, so do not block in it, and return when
    /// [`Cx::should_yield`] says so. What must outlast the call goes into a [`Root`] or a
    /// [`Rooted`](crate::Rooted). Work that cannot return so easily wants a [`scope`](Self::scope).
    ///
    /// # Panics
    /// In the child of a `fork` that was made without the fork hooks.
    #[inline]
    pub fn enter<R>(&mut self, work: impl for<'gc> FnOnce(Cx<'gc>) -> R) -> R {
        let local: &Local = &self.core;
        // SAFETY: `&mut self` rules out nesting.
        let _inside = unsafe { Inside::enter(local) };
        // SAFETY: `work` accepts any brand, so nothing branded outlives it or `_inside`.
        work(unsafe { Cx::new(local) })
    }

    /// Like [`enter`](Self::enter), but when `work` runs out of memory, collects and runs it again.
    ///
    /// This suits work that cannot say in advance how much it allocates. A failed attempt must leave
    /// nothing half done: allocate first, and change things afterwards.
    ///
    /// ```
    /// # use brickyard::Collector;
    /// # let mut mutator = Collector::builder().build()?.attach();
    /// let name = mutator.enter_retrying(|cx| Ok(cx.root(cx.try_alloc_str("brick")?)))?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If `work` still fails after full collections, if the last few have each made next to no room,
    /// or if this thread is inside a heap and so cannot wait for one.
    pub fn enter_retrying<R>(
        &mut self,
        mut work: impl for<'gc> FnMut(Cx<'gc>) -> Result<R, OutOfMemory>,
    ) -> Result<R, OutOfMemory> {
        self.enter(&mut work).or_else(|_| {
            let collect_fully =
                |this: &mut Self| this.collector().collect(Collection::Full).is_ok();
            retry(self, |this| &this.core, |this| this.enter(&mut work), collect_fully)
        })
    }

    /// Allocates an array of `len` zeros or empty fields, collecting first if it has to.
    ///
    /// This is the way to make a huge array: it is cleared outside the heap, where it delays no
    /// other thread's pause.
    ///
    /// ```
    /// # use brickyard::{Collector, Field};
    /// # let mut mutator = Collector::builder().build()?.attach();
    /// let names = mutator.alloc_zeroed::<Field<str>>(100_000)?;
    /// mutator.enter(|cx| names.get(cx)[7].set(cx, Some(cx.alloc_str("seven"))));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the array does not fit even after a full collection.
    pub fn alloc_zeroed<T>(&mut self, len: usize) -> Result<Root<[T]>, OutOfMemory>
    where
        T: Zeroable + Trace<'static>,
    {
        self.enter(|cx| {
            let layout = ArrayLayout::<[T], (), T>::LAYOUT;
            // SAFETY: inside, and holding no reference that a collection could move.
            let array = unsafe { cx.local().allocate_zeroed(layout, len, Placement::Barriered) };
            let array = array.map_err(|_| OutOfMemory)?;
            // SAFETY: the object was just made with the layout of `[T]`, and zeros are valid items.
            Ok(unsafe {
                Root::from_handle(strong_handle(cx, Gc::<[T]>::from_object(array).into()))
            })
        })
    }

    /// The collector that this mutator is attached to.
    pub fn collector(&self) -> Collector {
        Collector { core: self.core.collector().clone() }
    }

    pub(crate) fn from_core_mut(core: &mut brickyard_core::Mutator) -> &mut Self {
        // SAFETY: `Self` is a transparent wrapper.
        unsafe { &mut *std::ptr::from_mut(core).cast() }
    }
}

impl fmt::Debug for Mutator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mutator").finish_non_exhaustive()
    }
}
