//! The generation of every region, in a byte that grows with youth.
//!
//! ```text
//! 0     1              2     3 ..= 253                          254    255
//! none  gen2, settled  gen2  gen2, chosen for defragmentation   gen1   gen0
//! ```
//!
//! A slot must be remembered exactly when its target's byte is greater than its own. Each batch of
//! regions that is to be defragmented is a little generation of its own, the greatest going first,
//! so the one barrier and the one young collection serve for them too.

use super::Table;
use crate::memory::{Address, REGION_SHIFT, Span};
use crate::sync::{AtomicU8, Ordering::Relaxed};
use std::io;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Youth(u8);

impl Youth {
    /// A free region, or memory that is not ours.
    pub const NONE: Self = Self(0);
    /// Left alone by partial cycles. No collection condemns it: it becomes `GEN2` first.
    pub const SETTLED: Self = Self(1);
    pub const GEN2: Self = Self(2);
    pub const OLDEST_BATCH: Self = Self(3);
    pub const YOUNGEST_BATCH: Self = Self(253);
    pub const GEN1: Self = Self(254);
    pub const GEN0: Self = Self(255);

    #[inline(always)]
    pub fn from_byte(byte: u8) -> Self {
        Self(byte)
    }

    pub fn byte(self) -> u8 {
        self.0
    }

    /// The youth of a defragmentation batch. Higher numbers are evacuated sooner.
    pub fn of_batch(number: usize) -> Self {
        assert!(number <= usize::from(Self::YOUNGEST_BATCH.0 - Self::OLDEST_BATCH.0));
        Self(Self::OLDEST_BATCH.0 + number as u8)
    }

    #[inline]
    pub fn batch(self) -> Option<usize> {
        self.within(Self::OLDEST_BATCH, Self::YOUNGEST_BATCH)
            .then(|| usize::from(self.0 - Self::OLDEST_BATCH.0))
    }

    #[inline(always)]
    pub fn within(self, oldest: Self, youngest: Self) -> bool {
        self.0.wrapping_sub(oldest.0) <= youngest.0 - oldest.0
    }

    /// Whether the running or next cycle marks and sweeps it, which it does not if it is settled.
    #[inline(always)]
    pub fn is_gen2(self) -> bool {
        self.within(Self::GEN2, Self::YOUNGEST_BATCH)
    }

    pub fn generation(self) -> usize {
        usize::from(Self::GEN0.0 - self.0).min(2)
    }
}

/// A region with objects changes youth only in a pause. Whoever reads the byte of a fresh region
/// got the address through a `Release` store or a lock, so `Relaxed` is enough.
#[derive(Clone)]
pub struct YouthTable(Table<AtomicU8, REGION_SHIFT>);

impl YouthTable {
    pub fn new(covered: Span) -> io::Result<Self> {
        Table::new(covered).map(Self)
    }

    pub fn commit(&self, span: Span) -> io::Result<()> {
        self.0.commit(span)
    }

    /// The youth of any address at all.
    #[inline(always)]
    pub fn of(&self, address: Address) -> Youth {
        self.0.try_at(address).map_or(Youth::NONE, |entry| Youth(entry.load(Relaxed)))
    }

    /// The youth of what a precise slot's word refers to, or `NONE`, found with no branch.
    #[inline(always)]
    pub fn of_reference(&self, word: u64) -> Youth {
        let (entry, is_covered) = self.0.at_or_first(Address::new(word as usize));
        Youth(entry.load(Relaxed) & u8::from(is_covered & (word & 1 == 0)).wrapping_neg())
    }

    pub fn set(&self, regions: Span, youth: Youth) {
        for entry in self.0.over(regions) {
            entry.store(youth.0, Relaxed);
        }
    }

    pub fn translated_base(&self) -> Address {
        self.0.translated_base()
    }
}
