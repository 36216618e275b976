//! Roots in memory that the runtime owns: ranges, slots, callbacks and immortal segments.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use brickyard_core::{self as core, Address, RootRegistration, RootSource};

use super::{Slot, Word, registers};
use crate::{Collector, Error};

/// Takes the roots that a [callback](Roots::callback) lists. A slot may be listed more than once.
pub struct RootVisitor<'a, 'pause>(&'a mut core::RootVisitor<'pause>);

impl RootVisitor<'_, '_> {
    /// Lists a slot, which is updated if its object moves.
    ///
    /// # Safety
    /// 1. The slot is outside the heap, aligned, and writable until the pause ends.
    /// 2. It holds a valid word.
    #[inline]
    pub unsafe fn slot(&mut self, slot: Slot) {
        // SAFETY: contracts 1 and 2.
        unsafe { self.0.slot(slot.to_core()) }
    }

    /// Lists a slot that may point anywhere into an object's payload, and moves with it.
    ///
    /// # Safety
    /// 1. The slot is outside the heap, aligned, and writable until the pause ends.
    #[inline]
    pub unsafe fn interior(&mut self, slot: Slot) {
        // SAFETY: contract 1.
        unsafe { self.0.interior(slot.to_core()) }
    }

    /// Lists a word that may or may not be a reference. Whatever it points into stays in place.
    #[inline]
    pub fn ambiguous(&mut self, word: Word) {
        self.0.ambiguous(word.0);
    }
}

struct Callback<F>(F);

// SAFETY: the contract of `Roots::callback`.
unsafe impl<F: Fn(&mut RootVisitor) + Send + Sync> RootSource for Callback<F> {
    fn visit(&self, roots: &mut core::RootVisitor) {
        self.0(&mut RootVisitor(roots));
    }
}

/// Keeps roots registered. Dropping it waits for any pause that is reading them.
///
/// Every collection reads all of them, and so stores to them need no barrier. Only a thread that is
/// inside the heap may load or store the references in them.
#[must_use = "the roots are unregistered when this is dropped"]
pub struct Roots {
    _registration: RootRegistration,
}

impl Roots {
    /// Has `list` called in every pause, on any thread. A panic in it aborts the process.
    ///
    /// # Safety
    /// 1. It lists the same roots each time that it is called in one pause.
    /// 2. It does not use the collector, or wait for a lock that is held across a call that may
    ///    collect.
    pub unsafe fn callback(
        collector: &Collector,
        list: impl Fn(&mut RootVisitor) + Send + Sync + 'static,
    ) -> Self {
        Self { _registration: collector.core.add_roots(Arc::new(Callback(list))) }
    }

    /// Has the aligned words in the `len` bytes from `start` scanned conservatively.
    ///
    /// # Errors
    /// [`Error::Invalid`] if `start` is null or the range wraps round.
    ///
    /// # Safety
    /// 1. The memory is readable until the result is dropped.
    pub unsafe fn range(
        collector: &Collector,
        start: *const u8,
        len: usize,
    ) -> Result<Self, Error> {
        let Range { start, end } = range_of(start, len)?;
        // SAFETY: contract 1.
        Ok(unsafe {
            Self::callback(collector, move |roots| {
                registers::words(start, end).for_each(|word| roots.0.ambiguous(word));
            })
        })
    }

    /// Registers `count` precise slots in a row, which are updated when their objects move.
    ///
    /// # Errors
    /// [`Error::Invalid`] if `first` is null or not aligned, or the range wraps round.
    ///
    /// # Safety
    /// 1. The slots are outside the heap, and writable until the result is dropped.
    /// 2. They hold valid words whenever a collection may run.
    pub unsafe fn slots(collector: &Collector, first: Slot, count: usize) -> Result<Self, Error> {
        let start = range_of(first.as_ptr().cast(), count.saturating_mul(size_of::<Word>()))?.start;
        if !first.as_ptr().is_aligned() {
            return Err(Error::Invalid("a slot must be aligned to 8 bytes"));
        }
        // SAFETY: contracts 1 and 2.
        Ok(unsafe {
            Self::callback(collector, move |roots| {
                (0..count)
                    .for_each(|index| roots.slot(Slot::at(start.as_ptr::<Word>().add(index))));
            })
        })
    }
}

/// Registers immortal objects, such as a boot image, which never move and whose slots are roots.
///
/// Each is its layout's [header](super::Layout::header) followed by its payload, which is padded to
/// a multiple of 8 bytes and to at least 8.
///
/// # Errors
/// [`Error::Invalid`] if the segment is empty, is not aligned to 8, overlaps the heap or another
/// segment, or is not filled exactly by its objects.
///
/// # Safety
/// 1. The memory holds objects end to end, with headers of this collector's layouts.
/// 2. It stays writable until the collector ends.
/// 3. Its slots hold valid words, and are from now on written only through the barrier.
pub unsafe fn add_segment(collector: &Collector, start: *mut u8, len: usize) -> Result<(), Error> {
    let start = range_of(start, len)?.start;
    // SAFETY: contracts 1 to 3.
    unsafe { collector.core.add_segment(start, len) }.map_err(Error::from_core)
}

pub(super) fn range_of(start: *const u8, len: usize) -> Result<Range<Address>, Error> {
    if start.is_null() {
        return Err(Error::Invalid("the range starts at null"));
    }
    let start = Address::from_ptr(start);
    let end = start.get().checked_add(len).filter(|&end| isize::try_from(end).is_ok());
    Ok(start..Address::new(end.ok_or(Error::Invalid("the range ends beyond all memory"))?))
}

impl fmt::Debug for Roots {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Roots").finish_non_exhaustive()
    }
}

impl fmt::Debug for RootVisitor<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RootVisitor").finish_non_exhaustive()
    }
}
