//! The regions whose words are ambiguous, and the rules for such words.

use crate::memory::RegionId;
use crate::object::{Object, Word};
use crate::sync::{Mutex, lock};
use std::collections::BTreeSet;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// Passes on each word that may be a reference, given an object of [`Scan::Custom`](crate::Scan) and its size.
pub type CustomScan = fn(Object, usize, &mut dyn FnMut(Word));

/// The offsets that can be allowed while the collector runs are below this.
const NEAR_OFFSETS: usize = 4096;

/// The rules change only before objects that need the change are made, and the handshake orders that.
pub struct Conservative {
    /// The first region of each block, run or group of slabs.
    regions: Mutex<BTreeSet<RegionId>>,
    has_had_any: AtomicBool,
    any_interior: AtomicBool,
    near_offsets: [AtomicU64; NEAR_OFFSETS / 64],
    far_offsets: Vec<usize>,
    pub custom_scan: OnceLock<CustomScan>,
    /// Changes only in a pause.
    is_read_in_cycle: AtomicBool,
}

impl Conservative {
    /// With no `interior_offsets`, a word may point anywhere into an object.
    pub fn new(interior_offsets: Option<&[usize]>) -> Self {
        let (near, far_offsets): (Vec<_>, _) =
            interior_offsets.into_iter().flatten().partition(|&&offset| offset < NEAR_OFFSETS);
        let rules = Self {
            regions: Mutex::default(),
            has_had_any: AtomicBool::new(false),
            any_interior: AtomicBool::new(interior_offsets.is_none()),
            near_offsets: std::array::from_fn(|_| AtomicU64::new(0)),
            far_offsets,
            custom_scan: OnceLock::new(),
            is_read_in_cycle: AtomicBool::new(false),
        };
        near.into_iter().for_each(|offset| rules.allow_interior(offset));
        rules
    }

    pub(super) fn add(&self, region: RegionId) {
        self.has_had_any.store(true, Relaxed);
        lock(&self.regions).insert(region);
    }

    pub(super) fn remove(&self, region: RegionId) {
        lock(&self.regions).remove(&region);
    }

    /// In address order. Only a pause asks.
    pub fn regions(&self) -> Vec<RegionId> {
        if self.has_had_any.load(Relaxed) {
            lock(&self.regions).iter().copied().collect()
        } else {
            Vec::new()
        }
    }

    pub fn set_any_interior(&self, any: bool) {
        self.any_interior.store(any, Relaxed);
    }

    /// Panics on an offset of 4096 or more.
    pub fn allow_interior(&self, offset: usize) {
        self.near_offsets[offset / 64].fetch_or(1 << (offset % 64), Relaxed);
    }

    /// Whether an ambiguous word may point this far into an object.
    #[inline]
    pub fn allows_interior(&self, offset: usize) -> bool {
        self.any_interior.load(Relaxed)
            || offset == 0
            || match self.near_offsets.get(offset / 64) {
                Some(bits) => bits.load(Relaxed) >> (offset % 64) & 1 != 0,
                None => self.far_offsets.contains(&offset),
            }
    }

    /// Whether the running cycle reads objects with a barrier beside the mutators. If not, its
    /// snapshot has listed what they refer to.
    #[inline]
    pub fn is_read_in_cycle(&self) -> bool {
        self.is_read_in_cycle.load(Relaxed)
    }

    pub fn set_read_in_cycle(&self, is_read: bool) {
        self.is_read_in_cycle.store(is_read, Relaxed);
    }
}
