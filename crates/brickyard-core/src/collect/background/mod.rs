//! The background cycle: gen2 is marked and swept while the mutators run.
//!
//! ```text
//! Idle --opening pause--> Marking --closing pause--> Sweeping --last region--> Idle
//! ```
//!
//! The opening pause tenures all that is young and takes the roots, so the snapshot is gen2 alone.
//! The barrier shades what stores overwrite, and whatever enters gen2 afterwards is marked as it
//! enters, so the closing pause has only the barrier's last buffers to finish.
//!
//! The work is done in short steps by whoever has time: our own threads, or a mutator that has
//! allocated faster than they keep up. Every step runs *inside the heap*, like a mutator, so a young
//! collection never runs beside one.

mod marking;
mod sweeping;

use super::Batches;
use super::marker::Task;
use super::work::WorkPool;
use crate::heap::Space;
use crate::mutator::Watches;
use crate::report::CycleRecord;
use crate::sync::{Mutex, lock};
use marking::Ledger;
use std::sync::RwLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicUsize};
use std::time::{Duration, Instant};
use sweeping::Sweep;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Idle,
    Marking,
    Sweeping,
}

/// What a cycle works on.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub space: &'a Space,
    pub batches: &'a Batches,
    pub watches: &'a Mutex<Watches>,
}

/// What one step came to.
#[derive(Default)]
pub struct Step {
    pub work: usize,
    /// Set by the step that ends the cycle.
    pub ended: Option<CycleRecord>,
}

pub struct Background {
    stage: AtomicU8,
    work: WorkPool<Vec<Task>>,
    ledger: Mutex<Ledger>,
    /// What each unbarriered object referred to at the snapshot, by holder.
    unbarriered: RwLock<Vec<(crate::object::Object, crate::object::Object)>>,
    sweep: Mutex<Sweep>,
    record: Mutex<CycleRecord>,
    /// Marking work done in this cycle.
    pub mark_work: AtomicUsize,
}

impl Background {
    pub fn new() -> Self {
        Self {
            stage: AtomicU8::new(Stage::Idle as u8),
            work: WorkPool::new(1),
            ledger: Mutex::default(),
            unbarriered: RwLock::default(),
            sweep: Mutex::default(),
            record: Mutex::new(new_record(0)),
            mark_work: AtomicUsize::new(0),
        }
    }

    #[inline]
    pub fn stage(&self) -> Stage {
        // Pairs with `set_stage`: whoever sees the cycle over sees the memory that it freed.
        match self.stage.load(Acquire) {
            0 => Stage::Idle,
            1 => Stage::Marking,
            _ => Stage::Sweeping,
        }
    }

    pub fn set_stage(&self, stage: Stage) {
        self.stage.store(stage as u8, Release);
    }

    /// The number of the running cycle, or of the last one.
    pub fn cycle(&self) -> u64 {
        lock(&self.record).index
    }

    /// Takes the locks that threads outside the heap use, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        (lock(&self.ledger), lock(&self.sweep), lock(&self.record))
    }

    pub fn count_assist(&self, time: Duration) {
        lock(&self.record).assist_time += time;
    }

    /// Works until `enough`, which is given the work so far, says so or there is nothing to do.
    /// If the step ends the cycle, the caller sets the stage to `Idle` before it leaves the heap.
    ///
    /// # Safety
    /// The caller is inside the heap, or the world is stopped.
    pub unsafe fn step(&self, context: Context, enough: impl FnMut(usize) -> bool) -> Step {
        // SAFETY: the caller's promise.
        super::abort_on_panic(|| unsafe {
            match self.stage() {
                Stage::Idle => Step::default(),
                Stage::Marking => {
                    let work = self.mark(context, enough);
                    self.mark_work.fetch_add(work, Relaxed);
                    Step { work, ended: None }
                }
                Stage::Sweeping => self.sweep(context.space, enough),
            }
        })
    }
}

fn new_record(index: u64) -> CycleRecord {
    CycleRecord {
        index,
        start: Instant::now(),
        mark_time: Duration::ZERO,
        sweep_time: Duration::ZERO,
        assist_time: Duration::ZERO,
        marked_bytes: 0,
        freed_bytes: 0,
        abandoned: false,
    }
}
