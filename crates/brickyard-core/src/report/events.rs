//! What is reported apart from collections' records: live spans, slow stops, allocation samples.

use std::time::{Duration, Instant};

use tracing::Span;

use super::contain::{ContainedSpan, contain};
use super::record::{Interval, PauseRecord, Phase};
use super::spans::{TARGET, nanos};

const LIVE_TARGET: &str = "brickyard::live";
const SAMPLE_TARGET: &str = "brickyard::alloc";

/// Enters a `DEBUG` span for a phase. Its subscriber runs while the world is stopped.
#[must_use]
pub fn live_phase(phase: Phase) -> impl Sized {
    ContainedSpan::new(
        || tracing::debug_span!(target: LIVE_TARGET, "gc.phase", phase = phase.name()),
    )
    .enter()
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
    ContainedSpan::new(|| tracing::debug_span!(target: LIVE_TARGET, "gc.worker", heap)).enter()
}

/// Warns of a mutator that holds up a pause. Call from a thread that the pause does not wait for.
pub fn slow_stop(name: &str, waited: Duration) {
    contain(|| {
        tracing::warn!(
            name: "gc.slow_stop",
            target: TARGET,
            thread = name,
            waited_ns = nanos(waited),
            "a collection is waiting for a thread to yield",
        );
    });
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
                tracing::Level::INFO,
                type_name = &*self.type_name,
                size_bytes = self.size,
                "sampled allocation",
            );
        });
    }
}
