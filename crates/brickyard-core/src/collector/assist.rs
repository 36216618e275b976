//! Getting the background cycle's work done: by mutators that owe it, and by threads that wait for it.

use super::Local;
use super::local::Attachment;
use super::schedule::Request;
use super::shared::Shared;
use crate::collect::background::Stage;
use crate::report::CycleRecord;
use crate::sync::lock;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// The longest that anyone works on the cycle at a stretch.
const SLICE: Duration = Duration::from_micros(300);
/// A smaller debt is not worth setting up a step for.
const LEAST_DEBT: isize = 128 << 10;

impl Local {
    /// Works on the cycle, from inside the heap, for a slice or until `enough`. Returns the work done.
    pub(super) fn help(&self, enough: impl Fn(usize) -> bool) -> usize {
        let (shared, start) = (&self.shared, Instant::now());
        let enough =
            |work| enough(work) || self.thread.gate.is_stopping() || start.elapsed() >= SLICE;
        // SAFETY: we are inside the heap.
        let step = unsafe { shared.background.step(shared.context(), enough) };
        shared.triggers.debt.fetch_sub(step.work as isize, Relaxed);
        shared.note_room();
        if let Some(cycle) = step.ended {
            shared.learn_from_cycle(&mut lock(&shared.state).policy, &cycle);
            shared.end_cycle(cycle);
            shared.conductor.wake(shared);
        }
        step.work
    }

    /// Pays for `allocated` bytes, unless our own threads are far enough ahead.
    pub(super) fn assist(&self, allocated: usize) {
        let shared = &self.shared;
        let owed = (allocated.min(16 << 20) * shared.triggers.assist_ratio.load(Relaxed)) as isize;
        let debt = shared.triggers.debt.fetch_add(owed, Relaxed) + owed;
        if debt >= LEAST_DEBT {
            let start = Instant::now();
            shared.background.shade(&mut self.thread.buffers.borrow_mut().shaded);
            if self.help(|work| work as isize >= debt) != 0 {
                shared.background.count_assist(start.elapsed());
            }
            if shared.background.has_run_dry() {
                self.thread.gate.ask_attention();
            }
        }
    }

    /// Does a slice of the cycle's work from outside the heap, or its closing pause if that is due.
    /// Says whether there was anything to do.
    pub(super) fn advance_cycle(&self) -> bool {
        self.enter_quietly();
        let work = self.help(|_| false);
        // SAFETY: we entered, and hold no references.
        unsafe { self.leave() };
        work != 0 || self.shared.close_if_due()
    }
}

impl Shared {
    pub(super) fn close_if_due(self: &Arc<Self>) -> bool {
        self.background.has_run_dry()
            && self.pause_unless_claimed(|| self.background.has_run_dry().then_some(Request::Close))
    }

    /// Helps until cycle number `cycle` is over, or until `enough`.
    pub(super) fn finish_cycle(self: &Arc<Self>, cycle: u64, enough: impl Fn() -> bool) {
        let is_running =
            || self.background.stage() != Stage::Idle && self.background.cycle() == cycle;
        if is_running() {
            let (helper, mut idle_rounds) = (Attachment::new(self, None), 0);
            while is_running() && !enough() {
                idle_rounds = if helper.advance_cycle() { 0 } else { idle_rounds + 1 };
                if idle_rounds > 100 && self.background.has_run_dry() {
                    // Whoever claimed the pause is held up, perhaps by a lock that we hold.
                    self.pause(Request::Close);
                } else if idle_rounds > 0 {
                    std::thread::sleep(Duration::from_micros(50));
                }
            }
        }
        self.close_cycle_spans();
    }

    /// May be called inside the heap or in a pause, so it leaves the span to be closed later.
    pub(super) fn end_cycle(&self, cycle: CycleRecord) {
        self.reporter.count_cycle(&cycle);
        let spans = &mut *lock(&self.cycle_spans);
        spans.ended.extend(spans.running.take().map(|span| (span, cycle)));
        self.background.set_stage(Stage::Idle);
    }

    pub(super) fn close_cycle_spans(&self) {
        let ended = std::mem::take(&mut lock(&self.cycle_spans).ended);
        ended.into_iter().for_each(|(span, cycle)| self.reporter.close_cycle(span, &cycle));
    }
}
