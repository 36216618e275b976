//! What a slot holds.

use crate::memory::{Address, REGION_SIZE, RegionId};

/// A reference with up to two tag bits, or anything else. It is a reference exactly when it is
/// even and points into the heap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Word(u64);

impl Word {
    /// The word that refers to nothing.
    pub const NULL: Self = Self(0);

    /// The word with these bits.
    #[inline(always)]
    pub const fn new(bits: u64) -> Self {
        Self(bits)
    }

    /// The word's bits.
    #[inline(always)]
    pub const fn get(self) -> u64 {
        self.0
    }

    /// Where the word points, tags and all, if it is a pointer.
    #[inline(always)]
    pub fn address(self) -> Address {
        Address::new(self.0 as usize)
    }

    /// Whether it is even and points into `region`, in one test.
    #[inline(always)]
    pub(crate) fn is_reference_within(self, region: RegionId) -> bool {
        (self.0 as usize ^ region.start().get()) & !(REGION_SIZE - 2) == 0
    }

    #[inline(always)]
    pub(crate) fn is_immediate(self) -> bool {
        self.0 & 1 != 0
    }
}

impl From<Address> for Word {
    #[inline(always)]
    fn from(address: Address) -> Self {
        Self(address.get() as u64)
    }
}
