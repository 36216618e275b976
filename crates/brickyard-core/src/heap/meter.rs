//! Adding up memory that many structures hold, each of which may outlive the heaps.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The sum of its charges. Clones share it. It only steers, so no access needs ordering.
#[derive(Clone, Default)]
pub struct Meter(Arc<Readings>);

#[derive(Default)]
struct Readings {
    bytes: AtomicUsize,
    peak: AtomicUsize,
}

impl Meter {
    pub fn bytes(&self) -> usize {
        self.0.bytes.load(Relaxed)
    }

    /// How far it has fallen from its peak. `malloc` may still hold that much.
    pub fn fall(&self) -> usize {
        self.0.peak.load(Relaxed).saturating_sub(self.bytes())
    }

    pub fn forget_peak(&self) {
        self.0.peak.store(self.bytes(), Relaxed);
    }

    pub fn charge(&self, bytes: usize) -> Charge {
        let mut charge = Charge { meter: self.clone(), bytes: 0 };
        charge.set(bytes);
        charge
    }
}

/// Bytes on a meter, until this is dropped.
pub struct Charge {
    meter: Meter,
    bytes: usize,
}

impl Charge {
    pub fn set(&mut self, bytes: usize) {
        if bytes != self.bytes {
            let Readings { bytes: sum, peak } = &*self.meter.0;
            let before = sum.fetch_add(bytes.wrapping_sub(self.bytes), Relaxed);
            if bytes < self.bytes && before > peak.load(Relaxed) {
                peak.store(before, Relaxed);
            }
            self.bytes = bytes;
        }
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.set(0);
    }
}
