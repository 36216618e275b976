//! Delays of single threads, which no pause shows.

use std::fmt;
use std::time::Duration;

use brickyard_core::report::{Cause, Totals};

/// The times that a thread lost 1 ms or more to the collector, for a cause other than a pause.
#[derive(Clone, Copy)]
pub struct Stalls<'a>(pub(super) &'a Totals);

impl<'a> Stalls<'a> {
    /// The number of stalls.
    pub fn count(self) -> u64 {
        self.0.stalls.count()
    }

    /// The sum of all stalls, of all threads.
    pub fn total(self) -> Duration {
        self.0.stalls.total
    }

    /// The longest stall.
    pub fn max(self) -> Duration {
        self.0.stalls.max
    }

    /// Each cause by its name in spans and metrics, with the number of its stalls and their sum.
    pub fn by_cause(self) -> impl Iterator<Item = (&'static str, u64, Duration)> + 'a {
        let causes = Cause::ALL.into_iter().zip(self.0.stalls_by_cause);
        causes.map(|(cause, (count, total))| (cause.name(), count, total))
    }
}

impl fmt::Debug for Stalls<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Stalls")
            .field("count", &self.count())
            .field("total", &self.total())
            .field("max", &self.max())
            .finish_non_exhaustive()
    }
}
