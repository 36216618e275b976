//! Allocation: poll, allocate, and on failure make room and try again.

use brickyard_core::{self as core, MAX_MOVING_SIZE, TRIES_FOR_ROOM};

use super::registers::conceal;
use super::{Layout, Mutator, Object};
use crate::Error;

/// Where an object may be put.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placement {
    /// Wherever suits its size and alignment.
    Any,
    /// Where it never moves.
    Fixed,
}

/// How an untyped block is scanned. What a conservative block points into does not move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scan {
    /// It holds no references.
    Never,
    /// Any aligned word may be a reference, and stores go through the barrier.
    Conservative,
    /// The same with plain stores, for code that cannot be changed. Every collection scans all such
    /// blocks, so once they are much of the heap, every collection is a blocking one of all of it.
    Unbarriered,
}

impl Scan {
    #[inline(always)]
    fn to_core(self) -> core::Scan {
        match self {
            Self::Never => core::Scan::Never,
            Self::Conservative => core::Scan::Conservative,
            Self::Unbarriered => core::Scan::Unbarriered,
        }
    }
}

/// Every allocation may collect, and returns zeroed memory. Until the next call that may collect,
/// and until it is shared, a new object can be filled in with plain stores.
impl Mutator {
    /// Allocates a record, or an array with no items.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`] if it does not fit even after a full collection, and those of
    /// [`leave`](Self::leave).
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. The layout is this collector's.
    /// 3. At each call that may collect, the object's slots hold valid words and, if it is an
    ///    array, its length is unchanged.
    #[inline(always)]
    pub unsafe fn alloc(&self, layout: Layout) -> Result<Object, Error> {
        // SAFETY: the same contract.
        unsafe { self.alloc_with(layout, 0, Placement::Any) }
    }

    /// Allocates an array of `length` items, or a record, which ignores `length`.
    ///
    /// # Errors
    /// As for [`alloc`](Self::alloc).
    ///
    /// # Safety
    /// 1. All that [`alloc`](Self::alloc) asks.
    #[inline(always)]
    pub unsafe fn alloc_with(
        &self,
        layout: Layout,
        length: usize,
        placement: Placement,
    ) -> Result<Object, Error> {
        let placement = match placement {
            Placement::Any => core::Placement::Any,
            Placement::Fixed => core::Placement::Fixed,
        };
        // SAFETY: contract 1.
        unsafe {
            match self.allocate_at_once(layout.to_core(), length, placement) {
                Some(object) => Ok(object),
                None => self.allocate_collecting(layout.to_core(), length, placement),
            }
        }
    }

    /// Allocates a block of at least `bytes` that is aligned to 16 and never moves.
    ///
    /// # Errors
    /// As for [`alloc`](Self::alloc).
    ///
    /// # Safety
    /// 1. The mutator is inside.
    pub unsafe fn alloc_untyped(&self, bytes: usize, scan: Scan) -> Result<Object, Error> {
        // SAFETY: contract 1.
        self.retrying(bytes, || unsafe { self.local().allocate_untyped(bytes, scan.to_core()) })
    }

    /// The same, but faster and denser, as a block of up to 3 KiB gets no header. This is the one
    /// that C uses.
    ///
    /// # Errors
    /// As for [`alloc`](Self::alloc).
    ///
    /// # Safety
    /// 1. The mutator is inside.
    /// 2. Nothing asks for the block's header: [`Object::size`] (use [`size_of`](Self::size_of)),
    ///    [`Object::layout_header`] and [`Gc::downcast`](crate::Gc::downcast) do.
    #[doc(hidden)]
    #[inline]
    pub unsafe fn alloc_bare(&self, bytes: usize, scan: Scan) -> Result<Object, Error> {
        // SAFETY: contract 1.
        self.retrying(bytes, || unsafe { self.local().allocate_bare(bytes, scan.to_core()) })
    }

    #[inline(always)]
    fn retrying(
        &self,
        bytes: usize,
        allocate: impl Fn() -> Result<core::Object, core::OutOfMemory>,
    ) -> Result<Object, Error> {
        self.poll()?;
        let mut tries = TRIES_FOR_ROOM;
        loop {
            match allocate() {
                Ok(object) => return Ok(conceal(object)),
                Err(_) if tries == 0 => return Err(Error::OutOfMemory),
                Err(_) => {}
            }
            let room = self.outside(|| self.collector().make_room(bytes))?;
            tries = if room.is_ok() { tries - 1 } else { 0 };
        }
    }

    /// Allocates if that takes no collection and little zeroing.
    ///
    /// # Safety
    /// 1. The mutator is inside, and the layout outlives the collector's objects.
    #[inline(always)]
    pub(super) unsafe fn allocate_at_once(
        &self,
        layout: &core::Layout,
        length: usize,
        placement: core::Placement,
    ) -> Option<Object> {
        let local = self.local();
        let size = layout.size_for(length).filter(|&size| size <= MAX_MOVING_SIZE)?;
        if local.should_yield() {
            return None;
        }
        // SAFETY: contract 1; this mutator's memory comes zeroed.
        unsafe {
            let object = local.reserve(layout, size, placement).ok()?;
            if layout.is_array() {
                object.as_ptr().cast::<usize>().write(length);
            }
            local.publish(object, layout);
            Some(conceal(object))
        }
    }

    /// # Safety
    /// 1. The layout outlives the collector's objects.
    #[cold]
    #[inline(never)]
    pub(super) unsafe fn allocate_collecting(
        &self,
        layout: &core::Layout,
        length: usize,
        placement: core::Placement,
    ) -> Result<Object, Error> {
        if self.local().should_yield() {
            self.outside(|| ())?;
        } else {
            self.prepare_to_leave()?;
        }
        // SAFETY: either way it is inside, and has published its stack.
        let object = unsafe { self.local().allocate_zeroed(layout, length, placement) };
        object.map(conceal).map_err(|_| Error::OutOfMemory)
    }
}
