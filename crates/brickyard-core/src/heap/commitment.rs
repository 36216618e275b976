//! How much of each heap is committed: writable, with its tables, and so charged to the process.
//!
//! It is always one stretch from the heap's start, so the number of mappings does not depend on what
//! is in use. It grows ahead of need, and only while the system would grant some more besides: a
//! collection of the full heap needs `malloc` to work, and so does a program that handles the error.

use super::paging::HUGE_PAGE;
use super::space::Space;
use crate::config::Allowance;
use crate::memory::Span;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Less would split a huge page.
const UNIT: usize = HUGE_PAGE;
/// Each step takes a lock of the whole process, for which other threads' page faults may wait.
const LONGEST_STEP: usize = 64 << 20;

pub struct Commitment {
    /// Bytes for each heap, changed only under the lock of that heap's pool.
    heaps: Box<[AtomicUsize]>,
    allowance: Allowance,
}

impl Commitment {
    pub fn new(space: &Space) -> Self {
        Self {
            heaps: space.heaps.iter().map(|_| AtomicUsize::new(0)).collect(),
            allowance: Allowance::new(space.mapping.is_locking_limited()),
        }
    }

    pub fn total(&self) -> usize {
        self.heaps.iter().map(|bytes| bytes.load(Relaxed)).sum()
    }

    /// How much more it takes to cover the first `bytes` of a heap.
    pub fn lack(&self, heap: usize, bytes: usize) -> usize {
        bytes.next_multiple_of(UNIT).saturating_sub(self.heaps[heap].load(Relaxed))
    }

    /// Covers the first `bytes` of a heap, and says whether the system allowed it.
    pub fn cover(&self, space: &Space, heap: usize, bytes: usize) -> bool {
        let lack = self.lack(heap, bytes);
        if lack == 0 {
            return true;
        }
        let (span, committed) = (space.heaps[heap].span, self.heaps[heap].load(Relaxed));
        let ahead = (committed / 4 / UNIT * UNIT).min(LONGEST_STEP).min(span.len() - committed);
        let room = self.room();
        let grow = |more| {
            let is_granted =
                more <= room && space.commit(Span::sized(span.start + committed, more)).is_ok();
            self.heaps[heap].fetch_add(if is_granted { more } else { 0 }, Relaxed);
            is_granted
        };
        ahead > lack && grow(ahead) || grow(lack)
    }

    /// Covers no more of a heap than its first `bytes`, and returns the part that this gave up.
    ///
    /// # Safety
    /// All regions beyond those bytes are free and released, and the pool's lock keeps them so.
    pub unsafe fn shrink(&self, space: &Space, heap: usize, bytes: usize) -> Option<Span> {
        let (start, kept) = (space.heaps[heap].span.start, bytes.next_multiple_of(UNIT).max(UNIT));
        let committed = self.heaps[heap].fetch_min(kept, Relaxed);
        let rest = Span::new(start + kept, start + committed);
        // SAFETY: `cover` comes before any of those regions is taken again.
        (!rest.is_empty()).then_some(rest).inspect(|&rest| unsafe { space.mapping.decommit(rest) })
    }

    /// What the system would still grant the process, if it keeps count.
    pub fn left(&self) -> Option<usize> {
        self.allowance.left(self.total() / 16 * 17)
    }

    /// How much more the heaps could cover. An eighth of the whole is left for `malloc`, and a
    /// sixteenth of what is added goes to its tables.
    pub fn room(&self) -> usize {
        let total = self.total();
        self.left().map_or(usize::MAX, |left| {
            left.saturating_sub(total / 8 + UNIT) / (16 + 2 + 1) * 16 / UNIT * UNIT
        })
    }
}
