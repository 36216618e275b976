//! What a run is asked to do.

use std::time::{Duration, Instant};

use crate::tally::Count;
use crate::world::World;

/// The inputs of a run, which ends at the first of its two bounds.
#[derive(Clone, Copy)]
pub struct Plan {
    /// Seeds the choices of every thread. Odd seeds add conservative blocks, and every other one of
    /// them makes mostly those.
    pub seed: u64,
    /// Mutator threads.
    pub threads: usize,
    /// The longest that it goes on.
    pub time: Duration,
    /// The most steps, of all threads together.
    pub steps: u64,
    /// What the graph grows to, in bytes.
    pub live: usize,
}

impl Plan {
    /// Filling a larger heap would take all the time, and the machine's memory.
    pub(crate) fn is_tight(&self, limit: usize) -> bool {
        limit <= self.live.saturating_mul(8)
    }

    pub(crate) fn is_done(&self, world: &World, start: Instant) -> bool {
        world.tally.get(Count::Steps) >= self.steps || start.elapsed() >= self.time
    }
}
