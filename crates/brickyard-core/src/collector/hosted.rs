//! A collector whose objects are all untyped, and whose [`Host`] decides when a pause may begin.
//!
//! It pauses only in the calls that ask for that, on the calling thread. Its mutators go inside with
//! [`Local::visit`], which neither collects nor reports, so the host can have them finish a visit
//! while other threads are stopped already.

use super::handle::Collector;
use super::local::Local;
use super::mutator::Mutator;
use crate::collect::Host;
use crate::config::{Config, ConfigError};
use crate::control::Engine;
use crate::control::request::{Request, pause_for};
use crate::heap::{CustomScan, Walk};
use crate::memory::{Address, REGION_SIZE, os};
use crate::mutator::depth;
use crate::object::{Kind, Object, Scan};
use crate::report::Reason;
use crate::tables::Descriptor;
use std::ops::Range;

/// Each pause takes the free runs back, so "every chance" would be every object.
const STRESS_BYTES: usize = 16 << 10;

impl Collector {
    /// Like [`Collector::new`], with no background cycles, and no thread before the first pause.
    pub fn hosted(config: Config, host: &'static dyn Host) -> Result<Self, ConfigError> {
        Self::start(Config { background: Some(false), ..config }, Some(host))
    }

    /// Like [`Collector::attach`], for a thread that may be so near its end that Rust has forgotten it.
    pub fn attach_foreign(&self) -> Mutator {
        self.attach_as(os::system_thread_name())
    }

    /// Whether as much has been allocated as the policy allows between two collections.
    /// That counts whole slabs, so at least half of it must be among the bytes that have been `used`.
    pub fn is_collection_due(&self, used: usize) -> bool {
        let Engine { budget, settings, .. } = &**self.engine();
        budget.is_gen0_spent() && used >= budget.gen0_budget() / 2
            || settings.stress && used >= STRESS_BYTES
    }

    /// Collects the whole heap, and reports that it was for `reason`. The caller is outside the heap.
    pub fn collect_for(&self, reason: Reason) {
        pause_for(self.engine(), Request::Full(reason));
    }

    /// The bytes of the regions in use, and of those that are free but backed by memory.
    pub fn used_and_warm_bytes(&self) -> (usize, usize) {
        let supply = &self.engine().heaps.supply;
        (supply.used_bytes(), supply.warm_regions() * REGION_SIZE)
    }

    /// The addresses that objects can have.
    pub fn address_range(&self) -> Range<Address> {
        let span = self.engine().heaps.space.span;
        span.start..span.end
    }

    /// Says how objects of [`Scan::Custom`] are scanned, before the first is made. Only the first
    /// call counts. Any worker calls `scan`, maybe twice for one object.
    pub fn set_custom_scan(&self, scan: CustomScan) {
        _ = self.engine().heaps.space.conservative.custom_scan.set(scan);
    }

    /// Lets an ambiguous word point so far into an object. Panics on an offset of 4096 or more.
    pub fn allow_interior(&self, offset: usize) {
        self.engine().heaps.space.conservative.allow_interior(offset);
    }

    /// Says whether an ambiguous word may point anywhere into an object.
    pub fn set_any_interior(&self, any: bool) {
        self.engine().heaps.space.conservative.set_any_interior(any);
    }

    /// Between whole collections the objects may grow by `share` of what one scans, or by `least_growth`,
    /// and to `least_heap`.
    pub fn set_whole_growth(&self, share: f64, least_growth: usize, least_heap: usize) {
        let engine = self.engine();
        engine.budget.set_whole_growth(engine.situation(), share, least_growth, least_heap);
    }

    /// The untyped object that `address` points into, with its size and scan. It takes no lock.
    ///
    /// # Safety
    /// No sweep runs meanwhile, in a pause or in the background.
    #[inline]
    pub unsafe fn untyped_at(&self, address: Address) -> Option<(Object, usize, Scan)> {
        let space = &self.engine().heaps.space;
        if let Some(slab) = space.slabs.at(address) {
            return Some((slab.object_at(address)?, slab.cell_size(), slab.scan()));
        }
        if matches!(space.map.get(address), Descriptor::Nothing | Descriptor::Moving) {
            return None;
        }
        // SAFETY: the fixed space is always walkable, and only a sweep frees its objects.
        unsafe {
            let object = Walk::beside_mutators(space).object_at(address)?;
            let Kind::Untyped(scan) = space.describe(object).0.kind else { return None };
            Some((object, space.payload_of(object).len(), scan))
        }
    }
}

impl Local {
    /// Runs `work` inside the heap. If an allocation fails in it, making room is up to the caller.
    ///
    /// # Safety
    /// This mutator is outside, and `work` publishes or abandons all that it reserves.
    pub unsafe fn visit<R>(&self, work: impl FnOnce() -> R) -> R {
        self.enter_quietly();
        let result = work();
        self.news.forget_failure();
        depth::count_exit();
        self.engine.handshake.leave(&self.thread.gate);
        result
    }

    /// Whether visits have left stalls or samples to report.
    pub fn has_news(&self) -> bool {
        self.news.is_due()
    }

    /// Reports them, which may start a thread.
    pub fn report_news(&self) {
        self.news.report(&self.engine);
    }
}
