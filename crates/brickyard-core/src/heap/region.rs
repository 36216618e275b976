//! What is recorded about each region, beside its youth and its descriptor.

use super::gap_classes::GapStacks;
use crate::object::Scan;
use crate::tables::{Youth, Zeroable};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64, AtomicUsize};

/// What becomes of the survivors of a region that is being evacuated.
#[derive(Clone, Copy)]
pub struct Route {
    /// Its place among the condemned regions.
    pub index: u32,
    /// The generation of those that are copied, or `NONE` if all stay.
    pub moves_to: Youth,
    /// The generation of those that stay.
    pub stays_in: Youth,
    /// Whether some are known to stay.
    pub has_stayers: bool,
}

/// How a region of gen2 has been faring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stability {
    /// No snapshot has had it, so all of it counted as marked.
    New,
    Watched,
    /// Its last sweep found it dense, and next to nothing in it dead.
    Stable,
}

/// One thread at a time has charge of a region (an allocator, a worker or the sweeper), and charge
/// passes through a lock or a pause. The fields that others read meanwhile say so.
#[repr(C, align(64))]
pub struct Region {
    /// Bytes of objects, as of the last sweep and the promotions since.
    pub live: AtomicUsize,
    /// While it is being compacted: which plan holds its plugs, and where. Otherwise zero.
    pub plan: AtomicU64,
    /// While it is being evacuated: its route. Otherwise zero.
    route: AtomicU64,
    /// While it is settled: a bit for each brick that may refer to the rest of gen2.
    pub remembered: AtomicU64,
    /// Bytes that its last sweep kept.
    pub kept: AtomicU32,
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
    stability: AtomicU8,
    pub(super) gaps: GapStacks,
}

// SAFETY: every field is made of atomic integers.
unsafe impl Zeroable for Region {}

impl Region {
    pub fn reset(&self, live: usize, scan: Scan) {
        self.live.store(live, Relaxed);
        self.kept.store(0, Relaxed);
        self.set_stability(Stability::New);
        self.forget_gaps();
        self.cells_used.store(0, Relaxed);
        self.idle.store(0, Relaxed);
        self.scan.store(scan as u8, Relaxed);
    }

    pub(super) fn forget_gaps(&self) {
        self.gaps.clear();
        self.usable.store(0, Relaxed);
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

    #[inline(always)]
    pub fn route(&self) -> Option<Route> {
        let bits = self.route.load(Relaxed);
        (bits != 0).then(|| Route {
            index: (bits >> 32) as u32,
            moves_to: Youth::from_byte(bits as u8),
            stays_in: Youth::from_byte((bits >> 8) as u8),
            has_stayers: bits >> 16 & 1 != 0,
        })
    }

    pub fn set_route(&self, route: Option<Route>) {
        let bits = route.map_or(0, |route| {
            u64::from(route.index) << 32
                | u64::from(route.has_stayers) << 16
                | u64::from(route.stays_in.byte()) << 8
                | u64::from(route.moves_to.byte())
        });
        self.route.store(bits, Relaxed);
    }

    pub fn stability(&self) -> Stability {
        [Stability::New, Stability::Watched, Stability::Stable]
            [usize::from(self.stability.load(Relaxed))]
    }

    pub fn set_stability(&self, stability: Stability) {
        self.stability.store(stability as u8, Relaxed);
    }

    /// `Never` unless the region is set apart for conservative objects.
    #[inline]
    pub fn scan(&self) -> Scan {
        Scan::ALL[usize::from(self.scan.load(Relaxed)) % Scan::ALL.len()]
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
