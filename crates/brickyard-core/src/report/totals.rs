//! The sums of all records since the collector started.

use std::time::Duration;

use hdrhistogram::Histogram;

use super::record::{CycleRecord, PauseRecord, Reason};
use super::spans::nanos;
use super::stall::{Cause, StallRecord};

/// The inclusive upper bounds of the pause histogram's exact buckets.
pub const PAUSE_BUCKETS: [Duration; 14] = [
    Duration::from_micros(50),
    Duration::from_micros(100),
    Duration::from_micros(250),
    Duration::from_micros(500),
    Duration::from_millis(1),
    Duration::from_micros(2500),
    Duration::from_millis(5),
    Duration::from_millis(10),
    Duration::from_millis(25),
    Duration::from_millis(50),
    Duration::from_millis(100),
    Duration::from_millis(250),
    Duration::from_millis(500),
    Duration::from_secs(1),
];

/// Cumulative counts. A field named like one of a record is the sum of that field.
#[derive(Clone, Debug, Default)]
pub struct Totals {
    /// Collections by oldest generation; the last counts blocking full collections only.
    pub collections: [u64; 3],
    /// Pauses, indexed by `reason as usize`.
    pub pauses_by_reason: [u64; Reason::ALL.len()],
    /// The lengths of all pauses.
    pub pauses: PauseHistogram,
    /// The lengths of all stalls.
    pub stalls: PauseHistogram,
    /// The number of stalls and the sum of their lengths, indexed by `cause as usize`.
    pub stalls_by_cause: [(u64, Duration); Cause::ALL.len()],
    /// Background cycles that have ended, abandoned ones included.
    pub cycles: u64,
    /// Cycles that a blocking full collection took over.
    pub abandoned_cycles: u64,
    /// Time that allocating threads spent helping background cycles.
    pub assist_time: Duration,
    /// Time spent waiting for mutators to stop.
    pub time_to_stop: Duration,
    /// The longest such wait, and the thread that ended it.
    pub longest_stop: Option<(String, Duration)>,
    /// Bytes that moved up a generation.
    pub promoted_bytes: u64,
    /// Bytes copied.
    pub moved_bytes: u64,
    /// Objects marked in pauses.
    pub marked_objects: u64,
    /// Roots and root-like entries examined.
    pub roots_scanned: u64,
    /// Set cards scanned.
    pub cards_scanned: u64,
    /// Scanned cards that stayed set.
    pub cards_kept: u64,
    /// Pieces of work that one worker took from another.
    pub stolen: u64,
}

impl Totals {
    pub(super) fn add_pause(&mut self, pause: &PauseRecord) {
        let is_collection = match pause.reason {
            Reason::Inspection | Reason::Fork | Reason::BackgroundEnd => false,
            Reason::BackgroundStart | Reason::Defragment => pause.generation < 2,
            _ => true,
        };
        self.collections[usize::from(pause.generation)] += u64::from(is_collection);
        self.pauses_by_reason[pause.reason as usize] += 1;
        self.pauses.add(pause.duration);
        self.time_to_stop += pause.time_to_stop;
        if let Some(thread) = &pause.slowest_thread
            && self.longest_stop.as_ref().is_none_or(|(_, wait)| *wait < pause.time_to_stop)
        {
            self.longest_stop = Some((thread.clone(), pause.time_to_stop));
        }
        self.promoted_bytes += pause.promoted_bytes as u64;
        self.moved_bytes += pause.moved_bytes as u64;
        self.marked_objects += pause.marked_objects as u64;
        self.roots_scanned += pause.roots_scanned as u64;
        self.cards_scanned += pause.cards_scanned as u64;
        self.cards_kept += pause.cards_kept as u64;
        self.stolen += pause.workers.iter().map(|worker| worker.stolen as u64).sum::<u64>();
    }

    /// Returns the stall's number, from 1.
    pub(super) fn add_stall(&mut self, stall: &StallRecord) -> u64 {
        let (count, time) = &mut self.stalls_by_cause[stall.cause as usize];
        *count += 1;
        *time += stall.duration;
        self.stalls.add(stall.duration);
        self.stalls.count()
    }

    pub(super) fn add_cycle(&mut self, cycle: &CycleRecord) {
        self.cycles += 1;
        self.abandoned_cycles += u64::from(cycle.abandoned);
        self.assist_time += cycle.assist_time;
    }
}

/// Pause lengths: exact count, sum, maximum and coarse buckets, and quantiles to within 1%.
#[derive(Clone, Debug)]
pub struct PauseHistogram {
    /// The sum of all pauses.
    pub total: Duration,
    /// The longest pause.
    pub max: Duration,
    /// For each of [`PAUSE_BUCKETS`], the pauses that took no longer.
    pub at_most: [u64; PAUSE_BUCKETS.len()],
    nanos: Histogram<u64>,
}

impl PauseHistogram {
    /// The number of pauses.
    pub fn count(&self) -> u64 {
        self.nanos.len()
    }

    /// The length that the given share (0 to 1) of pauses did not exceed; zero with no pauses.
    pub fn quantile(&self, share: f64) -> Duration {
        Duration::from_nanos(self.nanos.value_at_quantile(share.clamp(0.0, 1.0))).min(self.max)
    }

    fn add(&mut self, pause: Duration) {
        self.total += pause;
        self.max = self.max.max(pause);
        for (count, bound) in self.at_most.iter_mut().zip(PAUSE_BUCKETS) {
            *count += u64::from(pause <= bound);
        }
        self.nanos.saturating_record(nanos(pause));
    }
}

impl Default for PauseHistogram {
    fn default() -> Self {
        let longest = nanos(Duration::from_secs(3600));
        Self {
            total: Duration::ZERO,
            max: Duration::ZERO,
            at_most: Default::default(),
            nanos: Histogram::new_with_max(longest, 2).expect("the bounds are valid"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pause(reason: Reason, generation: u8, micros: u64) -> PauseRecord {
        let duration = Duration::from_micros(micros);
        PauseRecord { generation, duration, ..PauseRecord::begin(reason) }
    }

    #[test]
    fn gen2_counts_only_blocking_full_collections() {
        let mut totals = Totals::default();
        totals.add_pause(&pause(Reason::Allocation, 0, 1));
        totals.add_pause(&pause(Reason::BackgroundStart, 1, 1));
        totals.add_pause(&pause(Reason::BackgroundEnd, 2, 1));
        totals.add_pause(&pause(Reason::Inspection, 0, 1));
        totals.add_pause(&pause(Reason::LastResort, 2, 1));
        assert_eq!(totals.collections, [1, 1, 1]);
        assert_eq!(totals.pauses.count(), 5);
    }

    #[test]
    fn reasons_are_listed_in_the_order_that_indexes_their_counts() {
        for (position, reason) in Reason::ALL.into_iter().enumerate() {
            assert_eq!(reason as usize, position);
        }
    }

    #[test]
    fn quantiles_are_within_one_percent_and_buckets_are_exact() {
        let mut totals = Totals::default();
        (1..=1000).for_each(|micros| totals.add_pause(&pause(Reason::Allocation, 0, micros)));
        let pauses = totals.pauses;
        assert!((990..=999).contains(&pauses.quantile(0.99).as_micros()));
        assert_eq!(pauses.quantile(1.0), Duration::from_millis(1));
        assert_eq!(pauses.at_most[..6], [50, 100, 250, 500, 1000, 1000]);
    }
}
