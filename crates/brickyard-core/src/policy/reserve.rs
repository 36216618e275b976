//! The free memory that is kept in hand under the limit.
//!
//! Allocation inside the heap never collects, so each thread needs some headroom in which to reach
//! its next yield. Below that floor, threads collect before they go on. If even a blocking full
//! collection cannot restore the floor, it is lowered; and when next to nothing is left, collections
//! stop until an allocation has failed, so that a full heap gives an error instead of thrashing.

use crate::memory::REGION_SIZE;

const HEADROOM_PER_THREAD: usize = 512 << 10;

pub struct Reserve {
    capacity: usize,
    lowered_to: Option<usize>,
}

impl Reserve {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, lowered_to: None }
    }

    /// The capacity changes where the system limits what the process may commit.
    pub fn set_capacity(&mut self, capacity: usize) {
        self.capacity = capacity;
    }

    fn usual_floor(&self, threads: usize) -> usize {
        ((threads + 2) * HEADROOM_PER_THREAD).min(self.capacity / 8)
    }

    pub fn floor(&self, threads: usize) -> usize {
        self.usual_floor(threads).min(self.lowered_to.unwrap_or(usize::MAX))
    }

    /// A whole collection of gen2 that gains less than this is not worth repeating.
    pub fn worthwhile(capacity: usize) -> usize {
        (capacity / 64).max(REGION_SIZE)
    }

    /// Learns from any collection.
    pub fn observe(&mut self, free: usize, threads: usize, was_last_resort: bool) {
        if free >= 2 * self.usual_floor(threads) + Self::worthwhile(self.capacity) {
            self.lowered_to = None;
        } else if was_last_resort {
            self.lowered_to =
                Some(if free <= Self::worthwhile(self.capacity) { 0 } else { free / 3 });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_floor_gives_way_as_the_heap_fills_and_returns_afterwards() {
        let mut reserve = Reserve::new(64 << 20);
        assert_eq!(reserve.floor(2), 2 << 20);
        reserve.observe(3 << 20, 2, true);
        assert_eq!(reserve.floor(2), 1 << 20);
        reserve.observe(1 << 19, 2, true);
        assert_eq!(reserve.floor(2), 0);
        reserve.observe(32 << 20, 2, false);
        assert_eq!(reserve.floor(2), 2 << 20);
    }
}
