//! A bound on the memory that the graph can need, to tell a false out-of-memory from a true one.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::link::Item;
use crate::lock::lock;

/// The unit in which the collector takes memory. A small object that cannot move may hold one alone.
pub const REGION: usize = 256 << 10;

/// A payload above this may be too large to move.
pub const MOST_MOVING: usize = (32 << 10) - 8;
/// What such an object may hold besides itself, once the pages around it have been given back: two
/// part-filled pages, and the spare ones that are too few to be worth it. Its region's tables come on top.
const AROUND_A_MEDIUM_OBJECT: usize = 28 << 10;

/// Counts what the last checkpoint found and all that has been added since, dead or not.
#[derive(Default)]
pub struct Footprint {
    bytes: AtomicUsize,
    /// What is no part of the graph: the room around objects, and arrays that are dropped at once.
    overhead: AtomicUsize,
    held_regions: Mutex<HashSet<usize>>,
    held_before_reset: Mutex<HashSet<usize>>,
}

impl Footprint {
    pub fn reset(&self) {
        self.bytes.store(0, Relaxed);
        self.overhead.store(0, Relaxed);
        *lock(&self.held_before_reset) = std::mem::take(&mut lock(&self.held_regions));
    }

    /// Notes that conservative blocks wait for a finalizer. No walk finds what they pin, but it has
    /// not moved since it was last noted.
    pub fn hold_as_before(&self) {
        lock(&self.held_regions).extend(lock(&self.held_before_reset).iter());
    }

    pub fn add(&self, bytes: usize) {
        self.bytes.fetch_add(bytes, Relaxed);
    }

    pub fn add_passing(&self, bytes: usize) {
        self.overhead.fetch_add(bytes + if bytes > 4096 { REGION } else { 0 }, Relaxed);
    }

    /// Notes an object of `bytes` that never moves.
    pub fn hold_fixed(&self, address: usize, bytes: usize) {
        if bytes > MOST_MOVING {
            self.overhead.fetch_add(AROUND_A_MEDIUM_OBJECT + bytes / 16, Relaxed);
        } else {
            self.hold(address);
        }
    }

    /// Notes an object that is pinned, or small and fixed.
    pub fn hold(&self, address: usize) {
        lock(&self.held_regions).insert(address / REGION);
    }

    /// Notes what a conservative block refers to.
    pub fn hold_target(&self, item: Item) {
        if item.kind().is_some() {
            self.hold(item.address());
        }
    }

    pub fn object_bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    pub fn bound(&self) -> usize {
        self.object_bytes() + self.overhead.load(Relaxed) + lock(&self.held_regions).len() * REGION
    }
}
