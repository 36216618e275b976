//! What is recorded about each region, beside its youth and its descriptor.

use crate::object::Scan;
use crate::tables::Zeroable;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64, AtomicUsize};

/// One thread at a time has charge of a region (an allocator, a worker or the sweeper), and charge
/// passes through a lock or a pause. The fields that others read meanwhile say so.
#[repr(C)]
pub struct Region {
    /// Bytes of objects, as of the last sweep and the promotions since.
    pub live: AtomicUsize,
    /// While it is being compacted: which plan holds its plugs, and where. Otherwise zero.
    pub plan: AtomicU64,
    /// The offset of the first listed gap plus one, or zero.
    pub first_gap: AtomicU32,
    /// Bytes in listed gaps.
    pub usable: AtomicU32,
    /// In a block or run: bytes that have been given back to the system, and credited.
    pub hollow: AtomicU32,
    /// In a block: how many cells have ever been handed out. Lookups read it at any time.
    cells_used: AtomicU32,
    /// The last sweep that it needs no more of. Lookups read it at any time.
    swept_in: AtomicU32,
    /// Collections in a row that kept it in gen0 with nothing allocated in it.
    pub idle: AtomicU8,
    scan: AtomicU8,
}

// SAFETY: every field is an atomic integer.
unsafe impl Zeroable for Region {}

impl Region {
    pub fn reset(&self, live: usize, scan: Scan) {
        self.live.store(live, Relaxed);
        self.first_gap.store(0, Relaxed);
        self.usable.store(0, Relaxed);
        self.cells_used.store(0, Relaxed);
        self.idle.store(0, Relaxed);
        self.scan.store(scan as u8, Relaxed);
    }

    pub fn live(&self) -> usize {
        self.live.load(Relaxed)
    }

    pub fn usable(&self) -> usize {
        self.usable.load(Relaxed) as usize
    }

    #[inline(always)]
    pub fn is_compacting(&self) -> bool {
        self.plan.load(Relaxed) != 0
    }

    /// `Never` unless the region is set apart for conservative objects.
    #[inline]
    pub fn scan(&self) -> Scan {
        match self.scan.load(Relaxed) {
            0 => Scan::Never,
            1 => Scan::Conservative,
            _ => Scan::Unbarriered,
        }
    }

    /// Pairs with `set_cells_used`: the headers of these cells are zero or valid.
    pub fn cells_used(&self) -> usize {
        self.cells_used.load(Acquire) as usize
    }

    pub fn set_cells_used(&self, cells: usize) {
        self.cells_used.store(cells as u32, Release);
    }

    /// Pairs with `set_swept_in`: that sweep's fillers and bricks are in place.
    pub fn swept_in(&self) -> u32 {
        self.swept_in.load(Acquire)
    }

    pub fn set_swept_in(&self, sweep: u32) {
        self.swept_in.store(sweep, Release);
    }
}
