//! One region's gaps, in a stack for each class of size.
//!
//! A gap is at least as long as its class says. Each is linked to the next four, so that those can be
//! fetched before they are needed.

use crate::memory::{Address, RegionId, WORD};
use crate::tables::Zeroable;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Few objects would fit a smaller gap. Those that are not listed are lost until a neighbour dies.
pub const MIN_GAP: usize = 32;
pub const GAP_CLASSES: usize = 64;
/// Below this there is a class for each length, and from it on four for each doubling.
const EXACT_BELOW: usize = 288;

/// The class of a gap, which is the lowest that may have room for an object of that size.
#[inline]
pub const fn gap_class(bytes: usize) -> usize {
    if bytes < EXACT_BELOW {
        return bytes.saturating_sub(MIN_GAP) / WORD;
    }
    let doublings = bytes.ilog2() as usize;
    let class = 4 * doublings + (bytes >> (doublings - 2) & 3);
    if class < GAP_CLASSES { class } else { GAP_CLASSES - 1 }
}

/// The places of up to four gaps in a region, the first in the lowest 16 bits.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub struct Links(u64);

impl Links {
    #[inline]
    pub fn get(self, region: RegionId, index: usize) -> Option<Address> {
        let words = usize::from((self.0 >> (16 * index)) as u16).checked_sub(1)?;
        Some(region.start() + words * WORD)
    }

    #[inline]
    pub fn behind(self, gap: Address) -> Self {
        Self(self.0 << 16 | (gap.offset_in_region() / WORD + 1) as u64)
    }
}

/// Only whoever has charge of the region uses it.
#[repr(C)]
pub struct GapStacks {
    /// A bit for each class that has gaps. The tops of the others mean nothing.
    classes: AtomicU64,
    tops: [AtomicU64; GAP_CLASSES],
}

// SAFETY: every field is an atomic integer.
unsafe impl Zeroable for GapStacks {}

impl GapStacks {
    #[inline]
    pub fn classes(&self) -> u64 {
        self.classes.load(Relaxed)
    }

    /// The class of the largest gaps.
    #[inline]
    pub fn rank(&self) -> Option<usize> {
        self.classes().checked_ilog2().map(|rank| rank as usize)
    }

    pub fn clear(&self) {
        self.classes.store(0, Relaxed);
    }

    #[inline]
    pub fn top(&self, class: usize) -> Links {
        Links(self.tops[class].load(Relaxed) * (self.classes() >> class & 1))
    }

    #[inline]
    pub fn set_top(&self, class: usize, top: Links) {
        self.tops[class].store(top.0, Relaxed);
        let others = self.classes() & !(1 << class);
        self.classes.store(others | u64::from(top.0 != 0) << class, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::object::MAX_MOVING_SIZE;

    #[test]
    fn classes_rise_by_steps_of_one_and_the_last_holds_any_object() {
        for bytes in (MIN_GAP..=2 * MAX_MOVING_SIZE).step_by(WORD) {
            let step = gap_class(bytes + WORD) - gap_class(bytes);
            assert!(step == 1 || step == 0 && bytes >= EXACT_BELOW, "at {bytes}");
        }
        assert!(gap_class(MAX_MOVING_SIZE) < GAP_CLASSES - 1);
    }
}
