//! Stalls: the gaps between batches, as a mutator feels them.

use std::time::Duration;

/// A shorter gap is taken for the batch's own work.
const NOTICEABLE: Duration = Duration::from_millis(1);

/// What the threads of a run felt.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stalls {
    /// The longest time that a batch took, on any thread.
    pub longest: Duration,
    /// The batches that took over 1 ms, added up over all threads.
    pub total: Duration,
}

impl Stalls {
    pub(crate) fn record(&mut self, gap: Duration) {
        self.longest = self.longest.max(gap);
        if gap > NOTICEABLE {
            self.total += gap;
        }
    }

    pub(crate) fn merge(self, other: Self) -> Self {
        Self { longest: self.longest.max(other.longest), total: self.total + other.total }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_gaps_over_a_millisecond_add_up() {
        let felt = |micros: &[u64]| {
            let mut stalls = Stalls::default();
            micros.iter().for_each(|&gap| stalls.record(Duration::from_micros(gap)));
            stalls
        };
        let both = felt(&[900, 1000, 3000]).merge(felt(&[2000, 10]));
        assert_eq!((both.longest.as_micros(), both.total.as_micros()), (3000, 5000));
    }
}
