//! What a collection says about itself: plain numbers, gathered in the pause and reported after it.

use std::time::{Duration, Instant};

/// Why a pause happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The gen0 budget was used up.
    Allocation,
    /// Declared memory outside the heap used up its budget.
    ExternalMemory,
    /// The embedder asked.
    Requested,
    /// The stress setting collects at every chance.
    Stress,
    /// The opening pause of a background cycle.
    BackgroundStart,
    /// The closing pause of background marking. It collects no young generation.
    BackgroundEnd,
    /// A young collection that also compacts a few sparse gen2 regions.
    Defragment,
    /// gen2 used up its budget while background collection is off.
    OldBudget,
    /// The last step before out-of-memory.
    LastResort,
    /// The heap was inspected. Nothing is collected.
    Inspection,
    /// The process was forked. Nothing is collected.
    Fork,
}

/// A step of a pause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Waiting for the mutators to leave the heap.
    Stop,
    /// Closing allocation chunks and gathering roots.
    Roots,
    /// Marking from roots and cards.
    Mark,
    /// Weak references, ephemerons and finalizers.
    Weak,
    /// Choosing each region's fate and each plug's address.
    Plan,
    /// Updating slots and cards.
    Relocate,
    /// Moving plugs and sweeping the regions that stay.
    Compact,
    /// Freeing regions and setting budgets.
    Finish,
    /// The verifier; occurs more than once in a pause.
    Verify,
}

/// One thread's time in one phase.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    /// The phase.
    pub phase: Phase,
    /// When it began, from the start of the pause.
    pub offset: Duration,
    /// How long it took.
    pub duration: Duration,
}

/// What one heap's worker did in a pause.
#[derive(Clone, Debug, Default)]
pub struct WorkerRecord {
    /// Its share of the parallel phases.
    pub intervals: Vec<Interval>,
    /// Bytes that it marked.
    pub marked_bytes: usize,
    /// Packets of mark work and card ranges that it took from others.
    pub stolen: usize,
}

/// Everything known about one pause.
#[derive(Clone, Debug)]
pub struct PauseRecord {
    /// Counts this collector's pauses from 1.
    pub index: u64,
    /// The oldest generation collected; 2 for a pause that ends background marking.
    pub generation: u8,
    /// Why it happened.
    pub reason: Reason,
    /// When the request to stop went out.
    pub start: Instant,
    /// From then to the restart.
    pub duration: Duration,
    /// From then until the last mutator had left the heap.
    pub time_to_stop: Duration,
    /// The mutator that left last, if any had to be waited for.
    pub slowest_thread: Option<String>,
    /// The phases, in order.
    pub phases: Vec<Interval>,
    /// The workers, by heap.
    pub workers: Vec<WorkerRecord>,
    /// Bytes of objects in each generation before.
    pub before: [usize; 3],
    /// Bytes of objects in each generation after.
    pub after: [usize; 3],
    /// Bytes that moved up a generation.
    pub promoted_bytes: usize,
    /// Bytes of collected objects that were pinned.
    pub pinned_bytes: usize,
    /// Bytes copied.
    pub moved_bytes: usize,
    /// Regions whose survivors were moved together.
    pub compacted_regions: usize,
    /// Regions whose survivors stayed in place.
    pub swept_regions: usize,
    /// Objects marked.
    pub marked_objects: usize,
    /// Root slots, weak objects and finalizer, drop or external-memory entries examined.
    pub roots_scanned: usize,
    /// Set cards that were scanned.
    pub cards_scanned: usize,
    /// Those of them that are still set; the rest were cleared.
    pub cards_kept: usize,
    /// The gen0 budget until the next collection.
    pub gen0_budget: usize,
    /// Memory held from the system after the pause, tables included.
    pub committed_bytes: usize,
    /// The heap limit.
    pub heap_limit: usize,
}

impl PauseRecord {
    /// The record of a pause that begins now.
    pub fn begin(reason: Reason) -> Self {
        Self {
            index: 0,
            generation: 0,
            reason,
            start: Instant::now(),
            duration: Duration::ZERO,
            time_to_stop: Duration::ZERO,
            slowest_thread: None,
            phases: Vec::new(),
            workers: Vec::new(),
            before: [0; 3],
            after: [0; 3],
            promoted_bytes: 0,
            pinned_bytes: 0,
            moved_bytes: 0,
            compacted_regions: 0,
            swept_regions: 0,
            marked_objects: 0,
            roots_scanned: 0,
            cards_scanned: 0,
            cards_kept: 0,
            gen0_budget: 0,
            committed_bytes: 0,
            heap_limit: 0,
        }
    }
}

/// Everything known about one background cycle.
#[derive(Clone, Debug)]
pub struct CycleRecord {
    /// Counts this collector's cycles from 1.
    pub index: u64,
    /// When the snapshot was taken.
    pub start: Instant,
    /// From then to the end of marking.
    pub mark_time: Duration,
    /// From then to the end of sweeping.
    pub sweep_time: Duration,
    /// Time that allocating threads spent helping, added up.
    pub assist_time: Duration,
    /// Bytes found live.
    pub marked_bytes: usize,
    /// Bytes swept away.
    pub freed_bytes: usize,
    /// Whether a blocking full collection took over before the end.
    pub abandoned: bool,
}

/// Sizes at one moment, read without stopping anything.
#[derive(Clone, Debug, Default)]
pub struct Gauges {
    /// Bytes of objects in each generation; gen0 counts whole allocation chunks.
    pub generation_bytes: [usize; 3],
    /// Bytes of the regions in use in each heap.
    pub heap_bytes: Vec<usize>,
    /// Heaps that take part in allocation and collection now.
    pub active_heaps: usize,
    /// Memory held from the system, tables included.
    pub committed_bytes: usize,
    /// The heap limit.
    pub heap_limit: usize,
    /// Bytes that the last gen2 collection found live.
    pub live_bytes: usize,
    /// Bytes handed to mutators since the start.
    pub allocated_bytes: u64,
    /// Declared memory outside the heap.
    pub external_bytes: usize,
    /// Finalizers and drops that are due and have not finished.
    pub finalizer_backlog: usize,
    /// Calls that gave memory back to the system.
    pub release_calls: u64,
    /// Attached mutators.
    pub mutators: usize,
}
