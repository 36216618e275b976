//! What is reported apart from collections' records: live spans, slow stops, allocation samples.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::{Level, Span};

use super::contain::{ContainedSpan, contain};
use super::observer::{Entry, FieldValue};
use super::outlet::{Outlet, open_span};
use super::record::{Interval, PauseRecord, Phase};
use super::spans::{TARGET, nanos, unix_micros};

const LIVE_TARGET: &str = "brickyard::live";
const SAMPLE_TARGET: &str = "brickyard::alloc";

/// Enters a `DEBUG` span for a phase. Its subscriber runs while the world is stopped.
#[must_use]
pub fn live_phase(phase: Phase) -> impl Sized {
    let open = || tracing::debug_span!(target: LIVE_TARGET, "gc.phase", phase = phase.name());
    open_span(Level::DEBUG, open).enter()
}

impl PauseRecord {
    /// Counts `work` as a phase.
    pub(crate) fn time<R>(&mut self, phase: Phase, work: impl FnOnce(&mut Self) -> R) -> R {
        let _span = live_phase(phase);
        let began = Instant::now();
        let result = work(self);
        self.phases.push(Interval { phase, offset: began - self.start, duration: began.elapsed() });
        result
    }
}

/// Enters a `DEBUG` span for a heap's worker. Its subscriber runs while the world is stopped.
#[must_use]
pub fn live_worker(heap: usize) -> impl Sized {
    open_span(Level::DEBUG, || tracing::debug_span!(target: LIVE_TARGET, "gc.worker", heap)).enter()
}

/// A mutator that holds up a pause, on its way to the thread that warns of it.
pub struct SlowStop {
    pub(super) outlet: Arc<Outlet>,
    pub(super) thread: String,
    pub(super) noticed: Instant,
    pub(super) waited: Duration,
}

impl SlowStop {
    /// Emits `gc.slow_stop`. Call from a thread that the pause does not wait for.
    pub fn emit(self) {
        let (collector, waited_ns) = (self.outlet.collector, nanos(self.waited));
        let unix_us = unix_micros(self.noticed).saturating_sub(waited_ns / 1000);
        let copy = || {
            let numbers =
                [("collector", collector), ("unix_us", unix_us), ("waited_ns", waited_ns)];
            let mut fields =
                numbers.map(|(name, value)| (name, FieldValue::Number(value))).to_vec();
            fields.push(("thread", FieldValue::Text(self.thread.clone())));
            Entry { name: "gc.slow_stop", fields }
        };
        self.outlet.tell(|observer| observer.record(&copy));
        let _subscriber = self.outlet.share_subscriber();
        contain(|| {
            tracing::warn!(
                name: "gc.slow_stop",
                target: TARGET,
                thread = self.thread.as_str(),
                waited_ns,
                collector,
                unix_us,
                "a collection is waiting for a thread to yield",
            );
        });
    }
}

/// A sampled allocation, held back until its thread has left the heap.
pub struct Sample {
    type_name: Box<str>,
    size: usize,
    parent: ContainedSpan,
}

impl Sample {
    /// Notes an allocation and the current span.
    pub fn new(type_name: &str, size: usize) -> Self {
        Self { type_name: type_name.into(), size, parent: ContainedSpan::new(Span::current) }
    }

    /// Emits `gc.sample` in the span that was current at the allocation. Call outside the heap.
    pub fn emit(self) {
        contain(|| {
            tracing::event!(
                name: "gc.sample",
                target: SAMPLE_TARGET,
                parent: self.parent.span(),
                Level::INFO,
                type_name = &*self.type_name,
                size_bytes = self.size,
                "sampled allocation",
            );
        });
    }
}
