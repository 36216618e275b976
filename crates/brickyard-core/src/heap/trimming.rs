//! Having `malloc` give back side memory that has been freed, once the heaps have grown into its room.

use super::meter::Meter;
use crate::memory::os;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

const WORTH_TRIMMING: usize = 4 << 20;
/// It goes through all the free memory of the process, so it is followed by a rest of this many times as long.
const REST: u64 = 10;

/// It only steers, so no access needs ordering.
pub struct Trimming {
    side_memory: Meter,
    born: Instant,
    /// In nanoseconds since then.
    rests_until: AtomicU64,
}

impl Trimming {
    pub fn new(side_memory: Meter) -> Self {
        Self { side_memory, born: Instant::now(), rests_until: AtomicU64::new(0) }
    }

    fn now(&self) -> u64 {
        self.born.elapsed().as_nanos() as u64
    }

    /// `room` is what the heaps leave of the limit.
    pub fn is_due(&self, room: impl FnOnce() -> usize) -> bool {
        let kept = self.side_memory.fall();
        kept >= WORTH_TRIMMING
            && self.side_memory.bytes() + kept > room() + WORTH_TRIMMING
            && self.now() >= self.rests_until.load(Relaxed)
    }

    /// The caller is outside every heap, as this can take long.
    pub fn trim(&self) {
        let began = self.now();
        self.side_memory.forget_peak();
        os::trim_malloc();
        self.rests_until.store(self.now() + (self.now() - began) * REST, Relaxed);
    }
}
