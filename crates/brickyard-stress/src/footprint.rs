//! A bound on the memory that the graph can need, to tell a false out-of-memory from a true one.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::link::Item;
use crate::lock::lock;

/// The unit in which the collector takes memory. An object that cannot move may hold one alone.
pub const REGION: usize = 256 << 10;

/// Counts what the last checkpoint found and all that has been added since, dead or not.
#[derive(Default)]
pub struct Footprint {
    bytes: AtomicUsize,
    /// Arrays that are no part of the graph, and are dropped at once.
    passing: AtomicUsize,
    held_regions: Mutex<HashSet<usize>>,
}

impl Footprint {
    pub fn reset(&self) {
        self.bytes.store(0, Relaxed);
        self.passing.store(0, Relaxed);
        lock(&self.held_regions).clear();
    }

    pub fn add(&self, bytes: usize) {
        self.bytes.fetch_add(bytes, Relaxed);
    }

    pub fn add_passing(&self, bytes: usize) {
        self.passing.fetch_add(bytes + if bytes > 4096 { REGION } else { 0 }, Relaxed);
    }

    /// Notes an object that is fixed or pinned.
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
        self.object_bytes() + self.passing.load(Relaxed) + lock(&self.held_regions).len() * REGION
    }
}
