//! Addresses, spans of them, and the units that the heap is divided into.

use std::fmt;
use std::ops::{Add, Sub};

/// Bytes in a word, a header and a slot.
pub const WORD: usize = 8;
/// Log of the bytes under one card.
pub const CARD_SHIFT: u32 = 8;
/// Log of the bytes under one brick entry.
pub const BRICK_SHIFT: u32 = 12;
/// Bytes under one brick entry.
pub const BRICK_SIZE: usize = 1 << BRICK_SHIFT;
/// Log of the bytes in a region.
pub const REGION_SHIFT: u32 = 18;
/// Bytes in a region.
pub const REGION_SIZE: usize = 1 << REGION_SHIFT;

/// A place in memory, with no claim about what is there.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Address(usize);

impl Address {
    /// The address with this number.
    #[inline(always)]
    pub const fn new(value: usize) -> Self {
        Self(value)
    }

    /// The address that a pointer holds.
    #[inline(always)]
    pub fn from_ptr<T: ?Sized>(pointer: *const T) -> Self {
        Self(pointer.cast::<u8>().expose_provenance())
    }

    /// The address as a number.
    #[inline(always)]
    pub const fn get(self) -> usize {
        self.0
    }

    /// A pointer to this address.
    #[inline(always)]
    pub fn as_ptr<T>(self) -> *mut T {
        std::ptr::with_exposed_provenance_mut(self.0)
    }

    #[inline(always)]
    pub(crate) fn align_down(self, unit: usize) -> Self {
        Self(self.0 & !(unit - 1))
    }

    #[inline(always)]
    pub(crate) fn align_up(self, unit: usize) -> Self {
        Self(self.0 + unit - 1).align_down(unit)
    }

    #[inline(always)]
    pub(crate) fn region(self) -> RegionId {
        RegionId(self.0 >> REGION_SHIFT)
    }

    #[inline(always)]
    pub(crate) fn offset_in_region(self) -> usize {
        self.0 & (REGION_SIZE - 1)
    }
}

impl Add<usize> for Address {
    type Output = Self;
    #[inline(always)]
    fn add(self, bytes: usize) -> Self {
        Self(self.0 + bytes)
    }
}

impl Sub<usize> for Address {
    type Output = Self;
    #[inline(always)]
    fn sub(self, bytes: usize) -> Self {
        Self(self.0 - bytes)
    }
}

impl Sub for Address {
    type Output = usize;
    #[inline(always)]
    fn sub(self, lower: Self) -> usize {
        self.0 - lower.0
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#x}", self.0)
    }
}

/// The addresses from `start` up to, not including, `end`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: Address,
    pub end: Address,
}

impl Span {
    #[inline(always)]
    pub fn new(start: Address, end: Address) -> Self {
        Self { start, end }
    }

    #[inline(always)]
    pub fn sized(start: Address, bytes: usize) -> Self {
        Self { start, end: start + bytes }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.end - self.start
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.start >= self.end
    }

    #[inline(always)]
    pub fn contains(self, address: Address) -> bool {
        self.start <= address && address < self.end
    }

    /// Cuts `bytes` off the front.
    #[inline]
    pub fn take_front(&mut self, bytes: usize) -> Span {
        let front = Span::sized(self.start, bytes);
        self.start = front.end;
        front
    }

    /// Every region that the span touches.
    pub fn regions(self) -> impl Iterator<Item = RegionId> {
        (self.start.region().0..self.end.align_up(REGION_SIZE).region().0).map(RegionId)
    }
}

/// A region, named by the high bits of its addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RegionId(usize);

impl RegionId {
    #[inline(always)]
    pub fn number(self) -> usize {
        self.0
    }

    #[inline(always)]
    pub fn start(self) -> Address {
        Address(self.0 << REGION_SHIFT)
    }

    #[inline(always)]
    pub fn span(self) -> Span {
        self.run(1)
    }

    /// The span of `count` regions that begins with this one.
    #[inline(always)]
    pub fn run(self, count: usize) -> Span {
        Span::sized(self.start(), count * REGION_SIZE)
    }
}
