//! Reading a collector without keeping it alive.

use super::claim::Claim;
use super::handle::{Collector, gauges};
use crate::control::Engine;
use crate::report::{Gauges, Reporter};
use std::sync::{Arc, Weak};

/// A handle that does not delay the collector's end.
#[derive(Clone)]
pub struct WeakCollector {
    claim: Weak<Claim>,
    engine: Weak<Engine>,
}

impl WeakCollector {
    /// A weak handle to this collector.
    pub fn of(collector: &Collector) -> Self {
        Self { claim: Arc::downgrade(&collector.0), engine: Arc::downgrade(collector.engine()) }
    }

    /// The collector, unless it is ending.
    pub fn upgrade(&self) -> Option<Collector> {
        self.claim.upgrade().map(Collector)
    }

    /// Works while it ends too, but not after a `fork` that was not prepared.
    pub fn read<R>(&self, read: impl FnOnce(&Reporter, Gauges) -> R) -> Option<R> {
        let engine = self.engine.upgrade().filter(|engine| !engine.home.is_elsewhere())?;
        Some(read(&engine.reporting.reporter, gauges(&engine)))
    }
}
