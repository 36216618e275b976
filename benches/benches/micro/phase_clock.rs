//! Reads the time of one phase of a pause from its `gc.pause` span.

use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use tracing::field::{Field, Visit};
use tracing::subscriber::DefaultGuard;
use tracing::{Subscriber, span};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::{Context, Layer};
use tracing_subscriber::prelude::*;

/// Adds up a field of the pauses that this thread asks for.
#[derive(Clone)]
pub struct PhaseClock {
    field: &'static str,
    nanos: Arc<AtomicU64>,
}

impl PhaseClock {
    /// Listens to a field such as `mark_ns` until the guard is dropped.
    pub fn start(field: &'static str) -> (Self, DefaultGuard) {
        let clock = Self { field, nanos: Arc::default() };
        let subscriber = tracing_subscriber::registry().with(clock.clone()).with(LevelFilter::INFO);
        (clock, tracing::subscriber::set_default(subscriber))
    }

    /// The phase's time in the pauses that `work` causes.
    pub fn time(&self, work: impl FnOnce()) -> Duration {
        self.nanos.store(0, Ordering::Relaxed);
        work();
        let nanos = self.nanos.load(Ordering::Relaxed);
        assert!(nanos > 0, "no pause reported {}", self.field);
        Duration::from_nanos(nanos)
    }
}

impl<S: Subscriber> Layer<S> for PhaseClock {
    fn on_record(&self, _: &span::Id, values: &span::Record<'_>, _: Context<'_, S>) {
        values.record(&mut &*self);
    }
}

impl Visit for &PhaseClock {
    fn record_u64(&mut self, field: &Field, value: u64) {
        if field.name() == self.field {
            self.nanos.fetch_add(value, Ordering::Relaxed);
        }
    }

    fn record_debug(&mut self, _: &Field, _: &dyn Debug) {}
}
