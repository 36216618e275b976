//! Turns the one record of each collection into statistics, `tracing` spans and listener calls.
//!
//! A stopped mutator may hold the lock that a subscriber wants, so subscribers and listeners run
//! only before the stop and after the restart. The `DEBUG` spans in `events` are the one exception.

mod contain;
mod events;
mod names;
mod observer;
mod outlet;
mod record;
mod spans;
mod stall;
mod totals;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub(crate) use contain::contain;
pub use events::{Sample, SlowStop, live_phase, live_worker};
pub use observer::{Entry, FieldValue, Observer};
use outlet::Outlet;
pub use record::{CycleRecord, Gauges, Interval, PauseRecord, Phase, Reason, WorkerRecord};
pub use spans::{CycleSpan, PauseSpan};
pub use stall::{Cause, HeldStalls, STALL_THRESHOLD, StallRecord};
pub use totals::{PAUSE_BUCKETS, PauseHistogram, Totals};

/// Called after each pause on the thread that ran it, once the world has restarted.
pub type PauseListener = Arc<dyn Fn(&PauseRecord) + Send + Sync>;

/// One collector's statistics and its way to the outside.
pub struct Reporter {
    outlet: Arc<Outlet>,
    shared: Mutex<Shared>,
    /// The sum of all pauses. It grows before each restart, which orders it for whoever enters.
    paused_nanos: AtomicU64,
}

/// Locked only to copy or to add numbers, never while foreign code runs.
#[derive(Default)]
struct Shared {
    totals: Totals,
    listener: Option<PauseListener>,
}

impl Reporter {
    /// The reporter of a collector that starts now.
    pub fn new() -> Self {
        Self {
            outlet: Arc::new(Outlet::new()),
            shared: Mutex::default(),
            paused_nanos: AtomicU64::new(0),
        }
    }

    /// Opens and enters `gc.pause` as a child of this thread's current span. Call before the stop.
    pub fn open_pause(&self) -> PauseSpan {
        PauseSpan::open(&self.outlet)
    }

    /// Adds a pause to the statistics. Runs no foreign code, so it may be called under a lock.
    pub fn count_pause(&self, pause: &PauseRecord) {
        self.lock().totals.add_pause(pause);
        self.paused_nanos.fetch_add(spans::nanos(pause.duration), Relaxed);
    }

    /// The sum of all pauses, without a lock.
    pub fn time_paused(&self) -> Duration {
        Duration::from_nanos(self.paused_nanos.load(Relaxed))
    }

    /// Fills in and closes the span, then calls the listener. Call after the restart, with no lock.
    pub fn close_pause(&self, span: PauseSpan, pause: &PauseRecord) {
        span.close(&self.outlet, pause);
        let listener = self.lock().listener.clone();
        if let Some(listener) = listener {
            contain(move || listener(pause));
        }
    }

    /// Opens `gc.background`. Call before the cycle's opening pause.
    pub fn open_cycle(&self) -> CycleSpan {
        CycleSpan::open(&self.outlet)
    }

    /// Closes the span of a cycle that never began; it has no fields, and layers ignore it.
    pub fn discard_cycle(&self, span: CycleSpan) {
        drop(span);
    }

    /// Adds a cycle to the statistics. Runs no foreign code, so it may be called under a lock.
    pub fn count_cycle(&self, cycle: &CycleRecord) {
        self.lock().totals.add_cycle(cycle);
    }

    /// Fills in and closes the span. Call with no lock held.
    pub fn close_cycle(&self, span: CycleSpan, cycle: &CycleRecord) {
        span.close(&self.outlet, cycle);
    }

    /// Runs `wait`, and reports it as a stall if it takes long. Call outside the heap, with no lock.
    pub fn stalled<R>(&self, cause: Cause, wait: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = wait();
        self.report_stall(StallRecord::since(cause, start));
        result
    }

    /// Reports what this thread noted inside the heap. Call outside it, with no lock.
    pub fn report_stalls(&self, held: &HeldStalls) {
        held.take().into_iter().for_each(|stall| self.report_stall(stall));
    }

    fn report_stall(&self, stall: StallRecord) {
        if stall.is_long() {
            let index = self.lock().totals.add_stall(&stall);
            spans::emit_stall(&self.outlet, index, &stall);
        }
    }

    /// Notes that a pause has waited this long for a thread. Runs no foreign code.
    pub fn slow_stop(&self, thread: &str, waited: Duration) -> SlowStop {
        let outlet = Arc::clone(&self.outlet);
        SlowStop { outlet, thread: thread.into(), noticed: Instant::now(), waited }
    }

    /// Sets the observer for good, unless there is one. Says whether it did.
    pub fn set_observer(&self, observer: Arc<dyn Observer>) -> bool {
        self.outlet.observer.set(observer).is_ok()
    }

    /// Passes news to the observer, if there is one. Call outside the heap, with no lock.
    pub fn tell(&self, news: impl FnOnce(&dyn Observer)) {
        self.outlet.tell(news);
    }

    /// See [`Observer::awaits_out_of_memory`].
    pub fn awaits_out_of_memory(&self) -> bool {
        self.outlet.observer.get().is_some_and(|observer| observer.awaits_out_of_memory())
    }

    /// The `collector` field of its spans.
    pub fn number(&self) -> u64 {
        self.outlet.collector
    }

    /// Replaces the listener. A call of the old one that has begun on another thread runs to its end.
    pub fn set_listener(&self, listener: Option<PauseListener>) {
        let old = std::mem::replace(&mut self.lock().listener, listener);
        // Its destructor is foreign code, so it runs only now that the lock is free.
        drop(old);
    }

    /// Everything counted so far.
    pub fn totals(&self) -> Totals {
        self.lock().totals.clone()
    }

    /// Time since the collector started.
    pub fn uptime(&self) -> Duration {
        self.outlet.start.elapsed()
    }

    /// Keeps other threads out of the statistics, so that a forked child finds their lock free.
    pub fn freeze(&self) -> impl Sized + '_ {
        (self.lock(), self.outlet.lock())
    }

    fn lock(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Default for Reporter {
    fn default() -> Self {
        Self::new()
    }
}
