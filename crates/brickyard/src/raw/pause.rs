//! Hearing of pauses without a `tracing` subscriber.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use brickyard_core::report::PauseRecord;

use crate::{Collector, Reason};

/// Has `listener` called after each pause, in place of any earlier listener.
///
/// It runs on the thread that ran the pause, outside the heap and once the world has restarted, so
/// calls may overlap. It must not use that thread's mutator. A panic in it is contained.
pub fn set_pause_listener(
    collector: &Collector,
    listener: impl Fn(&Pause) + Send + Sync + 'static,
) {
    collector.core.reporter().set_listener(Some(Arc::new(move |record| listener(&Pause(record)))));
}

/// Removes the listener. A call of it that has begun on another thread runs to its end.
pub fn clear_pause_listener(collector: &Collector) {
    collector.core.reporter().set_listener(None);
}

/// A pause that has just ended.
pub struct Pause<'a>(&'a PauseRecord);

impl Pause<'_> {
    /// Counts the collector's pauses from 1.
    pub fn index(&self) -> u64 {
        self.0.index
    }

    /// The oldest generation that it collected.
    pub fn generation(&self) -> u8 {
        self.0.generation
    }

    /// Why it happened.
    pub fn reason(&self) -> Reason {
        Reason::from_core(self.0.reason)
    }

    /// From the request to stop until the restart.
    pub fn duration(&self) -> Duration {
        self.0.duration
    }

    /// From the request to stop until the last mutator had left the heap.
    pub fn time_to_stop(&self) -> Duration {
        self.0.time_to_stop
    }

    /// Bytes of objects in each generation before it.
    pub fn generation_before_bytes(&self) -> [usize; 3] {
        self.0.before
    }

    /// Bytes of objects in each generation after it.
    pub fn generation_after_bytes(&self) -> [usize; 3] {
        self.0.after
    }

    /// Bytes that moved up a generation.
    pub fn promoted_bytes(&self) -> usize {
        self.0.promoted_bytes
    }

    /// Bytes of the collected objects that could not move.
    pub fn pinned_bytes(&self) -> usize {
        self.0.pinned_bytes
    }

    /// Bytes copied.
    pub fn moved_bytes(&self) -> usize {
        self.0.moved_bytes
    }
}

impl fmt::Debug for Pause<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pause")
            .field("index", &self.index())
            .field("reason", &self.reason())
            .field("duration", &self.duration())
            .finish_non_exhaustive()
    }
}
