//! The stages of a cycle, and its record.

use super::context::Context;
use super::marking::Marking;
use super::sweeping::Sweeping;
use crate::collect::board::abort_on_panic;
use crate::heap::{Heaps, Inside, Space, Stopped};
use crate::mutator::RootSet;
use crate::object::Object;
use crate::report::CycleRecord;
use crate::sync::{Mutex, lock};
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Idle,
    Marking,
    Sweeping,
}

/// What one step came to.
#[derive(Default)]
pub struct Step {
    pub work: usize,
    /// Set by the step that ends the cycle, whose caller then calls [`Background::end`] before it
    /// leaves the heap.
    pub ended: Option<CycleRecord>,
}

pub struct Background {
    pub marking: Marking,
    pub sweeping: Sweeping,
    stage: AtomicU8,
    record: Mutex<CycleRecord>,
}

impl Background {
    pub fn new() -> Self {
        Self {
            marking: Marking::new(),
            sweeping: Sweeping::default(),
            stage: AtomicU8::new(Stage::Idle as u8),
            record: Mutex::new(new_record(0)),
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

    fn set_stage(&self, stage: Stage) {
        self.stage.store(stage as u8, Release);
    }

    /// The number of the running cycle, or of the last one.
    pub fn number(&self) -> u64 {
        lock(&self.record).index
    }

    pub fn count_assist(&self, time: Duration) {
        lock(&self.record).assist_time += time;
    }

    /// Whether a closing pause is likely to succeed.
    pub fn has_run_dry(&self) -> bool {
        self.stage() == Stage::Marking && self.marking.has_run_dry()
    }

    /// Whether a thread may use an object that it has looked up, and that may have been dead at the
    /// snapshot. It is given to `shade` if that can still keep it.
    pub fn may_use(&self, space: &Space, object: Object, shade: impl FnOnce()) -> bool {
        if self.stage() != Stage::Marking || !space.youth.of(object.address()).is_gen2() {
            return true;
        }
        shade();
        !self.marking.has_final_marks() || space.background_marks.is_marked(object.start())
    }

    /// Takes the snapshot. If `eagerly`, every other one takes the paths of a large heap.
    ///
    /// # Safety
    /// No cycle is running, the young generations are empty, and these are all the roots.
    pub unsafe fn open(&self, stopped: Stopped, context: Context, roots: &RootSet, eagerly: bool) {
        self.marking.open(stopped, context, roots, eagerly && self.number().is_multiple_of(2));
        let mut record = lock(&self.record);
        *record = new_record(record.index + 1);
        self.set_stage(Stage::Marking);
    }

    /// Works until `enough`, which is given the work so far, says so or there is nothing to do.
    pub fn step(
        &self,
        inside: Inside,
        context: Context,
        enough: impl FnMut(usize) -> bool,
    ) -> Step {
        abort_on_panic(|| match self.stage() {
            Stage::Idle => Step::default(),
            Stage::Marking => {
                Step { work: self.marking.step(inside, context, enough), ended: None }
            }
            Stage::Sweeping => {
                let (work, freed) = self.sweeping.step(inside, context, enough);
                let ended = freed.map(|freed_bytes| {
                    let cycle = lock(&self.record);
                    let sweep_time = cycle.start.elapsed().saturating_sub(cycle.mark_time);
                    CycleRecord { freed_bytes, sweep_time, ..*cycle }
                });
                Step { work, ended }
            }
        })
    }

    /// Ends marking, if every phase of it has run dry. The caller then starts the sweep.
    pub fn close_marking(&self, stopped: Stopped) -> bool {
        let has_closed = self.marking.advance(stopped);
        if has_closed {
            let mut cycle = lock(&self.record);
            cycle.mark_time = cycle.start.elapsed();
            cycle.marked_bytes = self.marking.marked_bytes();
        }
        has_closed
    }

    /// # Safety
    /// This pause has closed marking.
    pub unsafe fn start_sweep(&self, stopped: Stopped, heaps: &Heaps) {
        self.sweeping.start(stopped, heaps);
        self.set_stage(Stage::Sweeping);
    }

    /// Gives up marking, as a blocking full collection or the collector's end makes it needless.
    pub fn abandon_marking(&self, stopped: Stopped, context: Context) -> CycleRecord {
        self.marking.abandon(stopped, context);
        let (cycle, marked_bytes) = (lock(&self.record), self.marking.marked_bytes());
        CycleRecord { abandoned: true, mark_time: cycle.start.elapsed(), marked_bytes, ..*cycle }
    }

    /// Lets the next cycle open, once this one's record has been dealt with.
    pub fn end(&self) {
        self.set_stage(Stage::Idle);
    }

    /// Takes the locks that threads outside the heap use, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        (self.marking.freeze(), self.sweeping.freeze(), lock(&self.record))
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
