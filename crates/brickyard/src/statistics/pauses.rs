//! How many collections there were, and how long they stopped the world.

use std::fmt;
use std::time::Duration;

use brickyard_core::report::{PAUSE_BUCKETS, PauseHistogram};

/// Numbers of collections. Each counts once, under the oldest generation that it collected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Collections {
    pub(super) by_generation: [u64; 3],
    pub(super) background: u64,
}

impl Collections {
    /// Collections of gen0 alone.
    pub fn gen0(&self) -> u64 {
        self.by_generation[0]
    }

    /// Collections of gen0 and gen1.
    pub fn gen1(&self) -> u64 {
        self.by_generation[1]
    }

    /// Blocking full collections.
    pub fn gen2(&self) -> u64 {
        self.by_generation[2]
    }

    /// Background cycles that have ended.
    pub fn background(&self) -> u64 {
        self.background
    }
}

/// The distribution of pause lengths, each from the request to stop until the restart.
#[derive(Clone, Copy)]
pub struct Pauses<'a>(pub(super) &'a PauseHistogram);

impl<'a> Pauses<'a> {
    /// The number of pauses, those that collect nothing included.
    pub fn count(self) -> u64 {
        self.0.count()
    }

    /// The sum of all pauses.
    pub fn total(self) -> Duration {
        self.0.total
    }

    /// The longest pause.
    pub fn max(self) -> Duration {
        self.0.max
    }

    /// The length, to within 1%, that a share (0 to 1) of pauses did not exceed; zero with no pauses.
    pub fn quantile(self, share: f64) -> Duration {
        self.0.quantile(share)
    }

    /// Rising lengths, each with the exact number of pauses that took no longer.
    pub fn buckets(self) -> impl Iterator<Item = (Duration, u64)> + 'a {
        PAUSE_BUCKETS.into_iter().zip(self.0.at_most)
    }
}

impl fmt::Debug for Pauses<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Pauses")
            .field("count", &self.count())
            .field("total", &self.total())
            .field("max", &self.max())
            .finish_non_exhaustive()
    }
}
