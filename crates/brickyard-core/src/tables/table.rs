//! An entry for every 2^SHIFT bytes of an address range, in memory that is backed on first touch.
//!
//! Every entry can be read, as the inline barrier does for any address in the reservation, but only
//! committed ones can be written.

use crate::memory::{Address, Mapping, Span, os};
use std::io;
use std::marker::PhantomData;
use std::sync::Arc;
use std::sync::atomic::{AtomicI16, AtomicU8, AtomicU64};

/// # Safety
/// All-zero bytes are a valid value, the type needs no drop, and it is made of atomics.
pub unsafe trait Zeroable: Sync {}
// SAFETY: an atomic integer.
unsafe impl Zeroable for AtomicU8 {}
// SAFETY: an atomic integer.
unsafe impl Zeroable for AtomicI16 {}
// SAFETY: an atomic integer.
unsafe impl Zeroable for AtomicU64 {}

/// A table of this size is committed whole, and so stays one mapping.
const SMALL: usize = 1 << 20;

/// A clone or a slice shares the entries.
pub struct Table<T, const SHIFT: u32> {
    /// Where the entry for address zero would be, so that indexing needs no subtraction.
    translated: usize,
    start: Address,
    bytes: usize,
    mapping: Arc<Mapping>,
    entries: PhantomData<T>,
}

impl<T: Zeroable, const SHIFT: u32> Table<T, SHIFT> {
    /// Zeroed entries for `covered`, whose ends are multiples of 2^SHIFT.
    pub fn new(covered: Span) -> io::Result<Self> {
        let size = (covered.len() >> SHIFT) * size_of::<T>();
        let mapping = Arc::new(if size <= SMALL {
            Mapping::committed(size)
        } else {
            Mapping::readable(size)
        }?);
        let skipped = (covered.start.get() >> SHIFT) * size_of::<T>();
        let translated = mapping.span().start.get().wrapping_sub(skipped);
        Ok(Self {
            translated,
            start: covered.start,
            bytes: covered.len(),
            mapping,
            entries: PhantomData,
        })
    }

    /// The part of this table that covers `part`.
    pub fn slice(&self, part: Span) -> Self {
        assert!(self.start <= part.start && part.end <= self.start + self.bytes);
        Self { start: part.start, bytes: part.len(), ..self.clone() }
    }

    /// The entry for `address`, if the table covers it.
    #[inline(always)]
    pub fn try_at(&self, address: Address) -> Option<&T> {
        (address.get().wrapping_sub(self.start.get()) < self.bytes).then(|| {
            // SAFETY: the address is covered, so its entry lies in the mapping, which `self` keeps.
            unsafe { &*self.place_of(address).as_ptr() }
        })
    }

    /// The entry for `address` or else the first, and whether it is the former. It does not branch.
    #[inline(always)]
    pub fn at_or_first(&self, address: Address) -> (&T, bool) {
        let is_covered = address.get().wrapping_sub(self.start.get()) < self.bytes;
        let covered = std::hint::select_unpredictable(is_covered, address, self.start);
        // SAFETY: that address is covered, so its entry lies in the mapping, which `self` keeps.
        (unsafe { &*self.place_of(covered).as_ptr() }, is_covered)
    }

    /// The entry for an address that the table covers.
    #[inline(always)]
    pub fn at(&self, address: Address) -> &T {
        self.try_at(address).expect("the address is outside the heap")
    }

    /// The entries for `span`, whose ends are multiples of 2^SHIFT.
    #[inline]
    pub fn over(&self, span: Span) -> &[T] {
        assert!(self.start <= span.start && span.end <= self.start + self.bytes);
        // SAFETY: the span is covered, so its entries lie in the mapping, which `self` keeps.
        unsafe {
            std::slice::from_raw_parts(self.place_of(span.start).as_ptr(), span.len() >> SHIFT)
        }
    }

    /// Lets the entries for `span` be written.
    pub fn commit(&self, span: Span) -> io::Result<()> {
        let entries = self.over(span);
        match self.mapping.span().len() {
            ..=SMALL => Ok(()),
            _ => self.mapping.commit(Span::sized(Address::from_ptr(entries), size_of_val(entries))),
        }
    }

    /// Gives back the memory of the entries for `span`, which are all zero.
    pub fn release(&self, span: Span) {
        let entries = self.over(span);
        // SAFETY: released pages read as zero, which atomics may hold at any time.
        unsafe { os::release(Span::sized(Address::from_ptr(entries), size_of_val(entries))) };
    }

    /// Backs the entries for `span` with memory now. They begin a page, or this does nothing.
    pub fn populate(&self, span: Span) {
        let entries = self.over(span);
        os::populate(Span::sized(Address::from_ptr(entries), size_of_val(entries)));
    }

    /// The base that generated code adds `(address >> SHIFT) * size_of::<T>()` to.
    pub fn translated_base(&self) -> Address {
        Address::new(self.translated)
    }

    #[inline(always)]
    fn place_of(&self, address: Address) -> Address {
        Address::new(self.translated.wrapping_add((address.get() >> SHIFT) * size_of::<T>()))
    }
}

impl<T, const SHIFT: u32> Clone for Table<T, SHIFT> {
    fn clone(&self) -> Self {
        Self { mapping: Arc::clone(&self.mapping), ..*self }
    }
}
