//! Counts and sizes, read at any time without stopping the world.

mod pauses;
mod probe;
pub(crate) mod prometheus;
mod reason;
mod stalls;

use std::time::Duration;

use brickyard_core::report::{Gauges, Reporter, Totals};

pub use pauses::{Collections, Pauses};
pub use probe::Probe;
pub use reason::Reason;
pub use stalls::Stalls;

use crate::Collector;

impl Collector {
    /// Reads the counts and sizes. It stops no thread, and may be called inside the heap.
    ///
    /// ```
    /// let gc = brickyard::Collector::builder().build()?;
    /// gc.collect(brickyard::Collection::Full)?;
    /// assert_eq!(gc.statistics().collections().gen2(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn statistics(&self) -> Statistics {
        Statistics::new(self.core.reporter(), self.core.gauges())
    }
}

/// A collector's counts since its start and its sizes at one moment.
///
/// The counts agree with one another. The sizes are read one by one while other threads run.
#[derive(Clone)]
pub struct Statistics {
    totals: Totals,
    gauges: Gauges,
    uptime: Duration,
}

impl Statistics {
    fn new(reporter: &Reporter, gauges: Gauges) -> Self {
        Self { totals: reporter.totals(), gauges, uptime: reporter.uptime() }
    }

    /// Time since the collector started.
    pub fn uptime(&self) -> Duration {
        self.uptime
    }

    /// Collections by generation.
    pub fn collections(&self) -> Collections {
        Collections { by_generation: self.totals.collections, background: self.totals.cycles }
    }

    /// The lengths of all pauses.
    pub fn pauses(&self) -> Pauses<'_> {
        Pauses(&self.totals.pauses)
    }

    /// The delays of single threads.
    pub fn stalls(&self) -> Stalls<'_> {
        Stalls(&self.totals)
    }

    /// The number of pauses that had this reason.
    pub fn pauses_for(&self, reason: Reason) -> u64 {
        self.totals.pauses_by_reason[reason.to_core() as usize]
    }

    /// The part of all pauses that was spent waiting for threads to leave the heap.
    pub fn time_to_stop(&self) -> Duration {
        self.totals.time_to_stop
    }

    /// The thread that a pause has waited longest for, and for how long.
    pub fn max_time_to_stop(&self) -> Option<(&str, Duration)> {
        self.totals.longest_stop.as_ref().map(|(thread, wait)| (thread.as_str(), *wait))
    }

    /// Time that allocating threads spent helping background cycles that have ended.
    pub fn assist_time(&self) -> Duration {
        self.totals.assist_time
    }

    /// The number of heaps.
    pub fn heaps(&self) -> usize {
        self.gauges.heap_bytes.len()
    }

    /// The heaps that take part in allocation and collection now.
    pub fn active_heaps(&self) -> usize {
        self.gauges.active_heaps
    }

    /// The number of attached mutators.
    pub fn mutators(&self) -> usize {
        self.gauges.mutators
    }

    /// Bytes of the regions in use in each heap.
    pub fn heap_bytes(&self) -> &[usize] {
        &self.gauges.heap_bytes
    }

    /// Bytes of objects, dead or alive, in each generation. gen0 counts whole allocation chunks.
    pub fn generation_bytes(&self) -> [usize; 3] {
        self.gauges.generation_bytes
    }

    /// The sum of [`generation_bytes`](Self::generation_bytes).
    pub fn used_bytes(&self) -> usize {
        self.gauges.generation_bytes.iter().sum()
    }

    /// Bytes that the last full collection or background cycle found live.
    pub fn live_bytes(&self) -> usize {
        self.gauges.live_bytes
    }

    /// Memory held from the system, tables included.
    pub fn committed_bytes(&self) -> usize {
        self.gauges.committed_bytes
    }

    /// The heap limit.
    pub fn heap_limit_bytes(&self) -> usize {
        self.gauges.heap_limit
    }

    /// Memory outside the heap that objects have declared.
    pub fn external_bytes(&self) -> usize {
        self.gauges.external_bytes
    }

    /// The share, from 0 to 1, of the regions in use that holds no object.
    pub fn fragmentation(&self) -> f64 {
        let regions: usize = self.heap_bytes().iter().sum();
        regions.saturating_sub(self.used_bytes()) as f64 / regions.max(1) as f64
    }

    /// Bytes handed to mutators, counted by the allocation chunk.
    pub fn allocated_bytes(&self) -> u64 {
        self.gauges.allocated_bytes
    }

    /// Bytes allocated per second, averaged over the collector's life.
    pub fn allocation_rate(&self) -> f64 {
        self.allocated_bytes() as f64 / self.uptime.max(Duration::from_nanos(1)).as_secs_f64()
    }

    /// Finalizers and drops that are due and have not finished.
    pub fn finalizer_backlog(&self) -> usize {
        self.gauges.finalizer_backlog
    }

    /// System calls that gave memory back.
    pub fn release_calls(&self) -> u64 {
        self.gauges.release_calls
    }

    /// Bytes that moved up a generation.
    pub fn promoted_bytes(&self) -> u64 {
        self.totals.promoted_bytes
    }

    /// Bytes copied by compaction.
    pub fn moved_bytes(&self) -> u64 {
        self.totals.moved_bytes
    }

    /// Objects marked in pauses.
    pub fn marked_objects(&self) -> u64 {
        self.totals.marked_objects
    }

    /// Root slots, weak objects and finalizer, drop or external-memory entries examined in pauses.
    pub fn roots_scanned(&self) -> u64 {
        self.totals.roots_scanned
    }

    /// Set cards that were scanned.
    pub fn cards_scanned(&self) -> u64 {
        self.totals.cards_scanned
    }

    /// Scanned cards that stayed set; the others were cleared.
    pub fn cards_kept(&self) -> u64 {
        self.totals.cards_kept
    }

    /// Packets of mark work and card ranges that one worker took from another.
    pub fn stolen(&self) -> u64 {
        self.totals.stolen
    }
}

impl std::fmt::Debug for Statistics {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Statistics")
            .field("uptime", &self.uptime)
            .field("collections", &self.collections())
            .field("pauses", &self.pauses())
            .field("stalls", &self.stalls())
            .field("generation_bytes", &self.generation_bytes())
            .field("heap_bytes", &self.heap_bytes())
            .field("live_bytes", &self.live_bytes())
            .field("committed_bytes", &self.committed_bytes())
            .field("heap_limit_bytes", &self.heap_limit_bytes())
            .finish_non_exhaustive()
    }
}
