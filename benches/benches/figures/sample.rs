//! Repeated timings of one thing.

use std::fmt;
use std::time::{Duration, Instant};

/// Timings, kept sorted. Shown as the median and the range.
#[derive(Default)]
pub struct Sample(Vec<Duration>);

impl Sample {
    pub fn add(&mut self, time: Duration) {
        self.0.insert(self.0.partition_point(|&other| other < time), time);
    }

    pub fn time<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = work();
        self.add(start.elapsed());
        result
    }

    fn median(&self) -> Duration {
        self.0[self.0.len() / 2]
    }

    /// The ratio of the medians.
    pub fn over(&self, other: &Self) -> f64 {
        self.median().div_duration_f64(other.median())
    }
}

impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (low, high, runs) = (self.0[0], self.0[self.0.len() - 1], self.0.len());
        write!(f, "{:.2?} ({low:.2?} to {high:.2?}, {runs} runs)", self.median())
    }
}
