//! What a collector keeps in order to report on itself.

use super::task_queue::TaskQueue;
use crate::heap::{Generations, Stopped};
use crate::memory::Launcher;
use crate::report::{CycleRecord, CycleSpan, PauseRecord, Reporter, SlowStop};
use crate::sync::{Mutex, lock};
use std::sync::Arc;
use std::time::Duration;

#[derive(Default)]
struct Open {
    pauses: u64,
    /// Set for the length of a pause.
    sizes_before_pause: Option<[usize; 3]>,
    running_cycle: Option<CycleSpan>,
    /// They wait for a thread that holds no lock to close them.
    ended_cycles: Vec<(CycleSpan, CycleRecord)>,
}

pub struct Reporting {
    pub reporter: Reporter,
    open: Mutex<Open>,
    /// Threads that were slow to stop, logged by a thread that the pause does not depend on.
    slow_stops: Arc<TaskQueue<std::array::IntoIter<SlowStop, 1>>>,
}

impl Reporting {
    pub fn new(launcher: &Arc<Launcher>) -> Self {
        let warn = |slow: &mut dyn Iterator<Item = SlowStop>| slow.for_each(SlowStop::emit);
        let slow_stops = TaskQueue::new(launcher, Some("warn"), None, warn);
        Self { reporter: Reporter::new(), open: Mutex::default(), slow_stops }
    }

    pub fn warn_of_slow_stop(&self, name: &str, waited: Duration) {
        self.slow_stops.submit([self.reporter.slow_stop(name, waited)]);
    }

    /// The sizes of the generations. A collection counts them again from zero, which must not show.
    pub fn steady_sizes(&self, generations: &Generations) -> [usize; 3] {
        lock(&self.open).sizes_before_pause.unwrap_or_else(|| generations.sizes())
    }

    pub fn hold_sizes(&self, _: Stopped, sizes: [usize; 3]) {
        lock(&self.open).sizes_before_pause = Some(sizes);
    }

    /// Numbers the pause and counts it, just before the restart.
    pub fn count_pause(&self, record: &mut PauseRecord) {
        let mut open = lock(&self.open);
        (open.pauses, open.sizes_before_pause) = (open.pauses + 1, None);
        record.index = open.pauses;
        drop(open);
        // Taken first: waking the mutators can cost this thread its core, which is no part of the pause.
        record.duration = record.start.elapsed();
        self.reporter.count_pause(record);
    }

    pub fn begin_cycle(&self, span: Option<CycleSpan>) {
        lock(&self.open).running_cycle = span;
    }

    /// May be called inside the heap or in a pause, so it leaves the span to be closed later.
    pub fn end_cycle(&self, cycle: CycleRecord) {
        self.reporter.count_cycle(&cycle);
        let open = &mut *lock(&self.open);
        open.ended_cycles.extend(open.running_cycle.take().map(|span| (span, cycle)));
    }

    /// The caller is outside the heap, and holds no lock.
    pub fn close_cycle_spans(&self) {
        let ended = std::mem::take(&mut lock(&self.open).ended_cycles);
        ended.into_iter().for_each(|(span, cycle)| self.reporter.close_cycle(span, &cycle));
    }

    pub fn join(&self) {
        self.slow_stops.join();
    }

    /// Takes the locks, for a `fork`.
    pub fn freeze(&self) -> impl Sized + '_ {
        (lock(&self.open), self.slow_stops.freeze(), self.reporter.freeze())
    }

    pub fn forget_thread(&self) {
        self.slow_stops.forget_thread();
    }
}
