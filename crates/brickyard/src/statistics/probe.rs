//! What `brickyard-observe` holds of a collector. Not part of the API.

use std::sync::Arc;

use brickyard_core::WeakCollector;
use brickyard_core::report::Observer;

use super::Statistics;
use crate::Collector;

/// Reads a collector without keeping it alive.
#[derive(Clone)]
pub struct Probe {
    core: WeakCollector,
    number: u64,
}

impl Probe {
    /// A probe of this collector.
    pub fn of(collector: &Collector) -> Self {
        Self {
            core: WeakCollector::of(&collector.core),
            number: collector.core.reporter().number(),
        }
    }

    /// Sets the collector's observer for good, unless it has one. Says whether it did.
    pub fn set_observer(collector: &Collector, observer: Arc<dyn Observer>) -> bool {
        collector.core.reporter().set_observer(observer)
    }

    /// The `collector` field of its spans.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The collector, unless it is ending.
    pub fn collector(&self) -> Option<Collector> {
        self.core.upgrade().map(|core| Collector { core })
    }

    /// Works up to and during [`Observer::end`], but not after a `fork` that was not prepared.
    pub fn statistics(&self) -> Option<Statistics> {
        self.core.read(Statistics::new)
    }
}
