//! Attaching, polling, and leaving and entering the heap.

use std::cell::RefCell;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use brickyard_core::{Address, Local};

use super::Fiber;
use super::stack::Stack;
use crate::{Collector, Error};

/// Whether a mutator's stack and registers are roots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StackScan {
    /// Any word there may be a reference, and what it points into does not move.
    Conservative,
    /// They are not looked at: the runtime lists its roots itself.
    Never,
}

struct Stacks {
    own: Arc<Stack>,
    current: RefCell<Arc<Stack>>,
}

/// One thread's attachment to a collector. It stays on its thread, and detaches on drop.
///
/// A thread should be inside one heap at a time: while it is inside two, it cannot wait for a
/// collection, so allocation may fail early.
pub struct Mutator {
    core: brickyard_core::Mutator,
    stacks: Option<Stacks>,
    not_send: PhantomData<*const ()>,
}

impl Mutator {
    /// Attaches this thread, and enters the heap.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the stack is to be scanned and the system cannot say where it is.
    ///
    /// # Panics
    /// In the child of a `fork` that was made without the fork hooks, as every entry does.
    pub fn attach(collector: &Collector, scan: StackScan) -> Result<Self, Error> {
        let own = match scan {
            StackScan::Conservative => Some(Stack::of_this_thread(collector)?),
            StackScan::Never => None,
        };
        let stacks = own.map(|own| Stacks { current: RefCell::new(Arc::clone(&own)), own });
        let core = collector.core.attach();
        core.set_zeroing();
        let mutator = Self { core, stacks, not_send: PhantomData };
        mutator.enter()?;
        Ok(mutator)
    }

    /// The collector that this mutator is attached to.
    pub fn collector(&self) -> Collector {
        Collector { core: self.core.collector().clone() }
    }

    /// Whether the mutator is inside the heap.
    #[inline]
    pub fn is_inside(&self) -> bool {
        self.local().is_inside()
    }

    /// Lets a collection run, if one is due or waiting. Otherwise it is one load.
    ///
    /// # Errors
    /// As for [`leave`](Self::leave), if there was something to do.
    #[inline(always)]
    pub fn poll(&self) -> Result<(), Error> {
        if self.local().should_yield() { self.step_out() } else { Ok(()) }
    }

    #[cold]
    #[inline(never)]
    fn step_out(&self) -> Result<(), Error> {
        self.outside(|| ())
    }

    /// Leaves the heap, so that no pause waits for this thread.
    ///
    /// What a scanned stack refers to now stays alive and in place until the mutator is back.
    /// Meanwhile the thread may use the bytes of such objects, and of pinned ones, that are not
    /// references. It must not load or store a reference, in an object or in a root.
    ///
    /// # Errors
    /// [`Error::Invalid`] if it is outside already, or is on a stack that it was not
    /// [switched](Self::switch_stack) to.
    pub fn leave(&self) -> Result<(), Error> {
        self.prepare_to_leave()?;
        // SAFETY: it is inside, on the thread that entered, and has nothing reserved.
        unsafe { self.local().leave() };
        Ok(())
    }

    /// Enters the heap again, after any collection that is due.
    ///
    /// # Errors
    /// [`Error::Invalid`] if it is inside already.
    pub fn enter(&self) -> Result<(), Error> {
        if self.is_inside() {
            return Err(Error::Invalid("the mutator is inside the heap already"));
        }
        // SAFETY: it is outside, cannot change threads, and leaves on drop at the latest.
        unsafe { self.local().enter() };
        Ok(())
    }

    /// Runs `work`, which may block or [collect](Collector::collect), between
    /// [`leave`](Self::leave) and [`enter`](Self::enter). If it panics, the mutator stays outside.
    ///
    /// # Errors
    /// As for those two.
    pub fn outside<R>(&self, work: impl FnOnce() -> R) -> Result<R, Error> {
        self.leave()?;
        let result = work();
        self.enter().map(|()| result)
    }

    /// Says that the thread is about to switch to a fiber's stack or, with `None`, back to its own.
    /// A thread that attached on a fiber calls it once with that fiber. It takes time in proportion
    /// to the depth of the stack that is suspended.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the mutator is outside, does not scan stacks or is on an unknown stack,
    /// or if the fiber is another collector's.
    ///
    /// # Safety
    /// 1. The thread makes the switch before its next call that may collect.
    /// 2. No other thread is running on the fiber.
    /// 3. The mutator is dropped before its thread ends.
    pub unsafe fn switch_stack(&self, to: Option<&Fiber>) -> Result<(), Error> {
        self.check_inside()?;
        let stacks = self.stacks.as_ref();
        let stacks = stacks.ok_or(Error::Invalid("the mutator does not scan stacks"))?;
        let next = to.map_or(&stacks.own, |fiber| &fiber.0);
        stacks.current.borrow().switch_to(next)?;
        stacks.current.replace(Arc::clone(next));
        Ok(())
    }

    /// What the offsets in [`fast_paths`](super::fast_paths) count from. It never changes.
    #[inline(always)]
    pub fn state(&self) -> *mut u8 {
        Address::from_ptr(self.local()).as_ptr()
    }

    /// The runs of bare blocks, for the inline path of `brickyard.h`. It never changes.
    #[doc(hidden)]
    pub fn runs(&self) -> *mut u8 {
        brickyard_core::fast_paths::runs_of(self.local()).as_ptr()
    }

    #[inline(always)]
    pub(super) fn local(&self) -> &Local {
        &self.core
    }

    #[inline(always)]
    pub(super) fn core_collector(&self) -> &brickyard_core::Collector {
        self.core.collector()
    }

    /// Comes before every call into the core that may leave the heap.
    pub(super) fn prepare_to_leave(&self) -> Result<(), Error> {
        self.check_inside()?;
        self.stacks.as_ref().map_or(Ok(()), |stacks| stacks.current.borrow().publish().map(drop))
    }

    fn check_inside(&self) -> Result<(), Error> {
        self.is_inside().then_some(()).ok_or(Error::Invalid("the mutator is outside the heap"))
    }
}

impl fmt::Debug for Mutator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mutator").field("is_inside", &self.is_inside()).finish_non_exhaustive()
    }
}
