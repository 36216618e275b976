//! The collector's handle, and its end.

use super::local::{self, Mutator};
use super::schedule::Request;
use super::shared::Shared;
use super::{Error, HeapView};
use crate::collect::background::Stage;
use crate::config::{Config, ConfigError, Settings};
use crate::heap::Space;
use crate::memory::{Address, HomeProcess, Span};
use crate::mutator::RootSource;
use crate::object::Layout;
use crate::report::{Gauges, Reason, Reporter};
use crate::sync::lock;
use crate::tables::Youth;
use std::any::Any;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

const MOST_LAYOUTS: usize = 1 << 20;

/// What to collect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collection {
    /// gen0.
    Gen0,
    /// gen0 and gen1.
    Gen1,
    /// Everything, in one pause, compacting.
    Full,
    /// Everything, by a background cycle that starts now, after any that is running.
    Background,
}

/// Counts the handles. Our own threads hold only what it shares, so that it can end them.
pub struct Owner(Arc<Shared>);

impl Drop for Owner {
    fn drop(&mut self) {
        let shared = &self.0;
        if shared.home.is_elsewhere() {
            return std::mem::forget(Arc::clone(shared));
        }
        if shared.conductor.is_this_thread() || shared.workers.has_this_thread() {
            // A listener or subscriber had the last handle, and the collection that called it must
            // finish first. If the system refuses a thread, the collector leaks.
            let shared = Arc::clone(shared);
            let thread = std::thread::Builder::new().name("brickyard-end".into());
            _ = thread.spawn(move || shared.end());
        } else {
            shared.end();
        }
    }
}

impl Shared {
    /// Ends the threads and drops the heap's values, once the last handle has gone.
    fn end(&self) {
        self.conductor.join();
        self.workers.join();
        self.warnings.join();
        if self.background.stage() == Stage::Marking {
            self.end_cycle(self.background.abandon_marking(self.context()));
        }
        self.close_cycle_spans();
        let watches = lock(&self.watches).take(Youth::GEN2);
        // SAFETY: no mutator is left, so nothing uses these objects again.
        unsafe { self.finalization.finish(watches) };
    }
}

/// A handle to a collector. The last one to go ends its threads and unmaps its memory.
#[derive(Clone)]
pub struct Collector(pub(super) Arc<Owner>);

/// Keeps a root source registered. Dropping it waits for any pause that is reading the source.
pub struct RootRegistration {
    shared: Weak<Shared>,
    number: u64,
}

impl Drop for RootRegistration {
    fn drop(&mut self) {
        if let Some(shared) = self.shared.upgrade().filter(|shared| !shared.home.is_elsewhere()) {
            drop(shared.sources.remove(self.number));
        }
    }
}

impl Collector {
    /// Reserves the address space. Threads start when they are first needed.
    pub fn new(config: Config) -> Result<Self, ConfigError> {
        let settings = config.resolve()?;
        let reserved = settings.heaps * settings.heap_span;
        let refused = |cause| ConfigError::reservation(reserved, cause);
        let (space, home) =
            (Space::new(&settings).map_err(refused)?, HomeProcess::new().map_err(refused)?);
        let collector = Self(Arc::new_cyclic(|owner| {
            Owner(Arc::new(Shared::new(settings, space, home, owner.clone())))
        }));
        let shared = collector.shared();
        shared.set_budgets(&mut lock(&shared.state).policy);
        Ok(collector)
    }

    pub(super) fn shared(&self) -> &Arc<Shared> {
        &self.0.0
    }

    /// For a call that takes a lock.
    fn at_home(&self) -> Result<&Arc<Shared>, Error> {
        if self.is_forked() { Err(Error::Forked) } else { Ok(self.shared()) }
    }

    /// For a call that may wait for a pause.
    pub(super) fn outside(&self) -> Result<&Arc<Shared>, Error> {
        if local::is_inside_any_heap() { Err(Error::InsideHeap) } else { self.at_home() }
    }

    /// The settings in force.
    pub fn settings(&self) -> &Settings {
        &self.shared().settings
    }

    /// Whether both handles are to one collector.
    pub fn same(&self, other: &Collector) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// A new mutator, outside the heap, named after the calling thread.
    pub fn attach(&self) -> Mutator {
        Mutator::new(self.clone())
    }

    /// Collects now. With background collection off, `Background` is `Full`.
    pub fn collect(&self, what: Collection) -> Result<(), Error> {
        let shared = self.outside()?;
        match what {
            Collection::Gen0 => shared.pause(Request::Young(Youth::GEN0, Reason::Requested)),
            Collection::Gen1 => shared.pause(Request::Young(Youth::GEN1, Reason::Requested)),
            Collection::Background if shared.settings.background => _ = shared.open_cycle(),
            Collection::Full | Collection::Background => {
                shared.pause(Request::Full(Reason::Requested))
            }
        }
        Ok(())
    }

    /// Helps the running background cycle, if there is one, to its end.
    pub fn wait_for_background(&self) -> Result<(), Error> {
        let shared = self.outside()?;
        shared.finish_cycle(shared.background.cycle(), || false);
        Ok(())
    }

    /// Collects as hard as it takes to make room for an object of `bytes`.
    pub fn make_room(&self, bytes: usize) -> Result<(), Error> {
        self.outside()?.make_room(bytes).map_err(|_| Error::OutOfMemory)
    }

    /// Collects everything, unless the caller is inside a heap, and gives free memory back at once.
    pub fn trim(&self) {
        if let Ok(shared) = self.outside() {
            shared.pause(Request::Full(Reason::Requested));
        }
        if let Ok(shared) = self.at_home() {
            shared.space.release(usize::MAX);
        }
    }

    /// Runs the due finalizers and drops on this thread, and returns how many it ran. Those that
    /// our own threads have begun may still be running.
    pub fn run_finalizers(&self) -> usize {
        self.at_home().map_or(0, |shared| shared.finalization.drain())
    }

    /// Has `source` visited by every collection.
    pub fn add_roots(&self, source: Arc<dyn RootSource>) -> RootRegistration {
        RootRegistration {
            shared: Arc::downgrade(self.shared()),
            number: self.at_home().map_or(0, |shared| shared.sources.add(source)),
        }
    }

    /// Keeps a layout, and whatever it borrows from, until the collector's end.
    pub fn keep_layout(
        &self,
        layout: Layout,
        owned: Box<dyn Any + Send>,
    ) -> Result<&Layout, Error> {
        let mut layouts = lock(&self.at_home()?.layouts);
        if layouts.len() == MOST_LAYOUTS {
            return Err(Error::Invalid(
                "a collector can have at most 1,048,576 registered layouts",
            ));
        }
        let layout = Arc::new(layout);
        let kept = Arc::as_ptr(&layout);
        layouts.push((layout, owned));
        // SAFETY: the list only grows, and lives as long as `self`.
        Ok(unsafe { &*kept })
    }

    /// Registers immortal objects, whose slots are roots.
    ///
    /// # Safety
    /// The memory holds objects end to end, with the headers of precise layouts, and stays valid
    /// and writable for as long as the collector lives.
    pub unsafe fn add_segment(&self, start: Address, len: usize) -> Result<(), Error> {
        let end = start.get().checked_add(len).filter(|&end| end < 1 << 62);
        let span = Span::new(
            start,
            Address::new(end.ok_or(Error::Invalid("the segment is beyond all memory"))?),
        );
        // Not in the middle of a pause, which must see each segment in all of its steps or in none.
        let _sources = self.at_home()?.sources.lock();
        // SAFETY: the caller's promise.
        unsafe { self.shared().space.add_segment(span) }.map_err(Error::Invalid)
    }

    /// Looks at the heap with the world stopped. `look` must not use the collector.
    pub fn inspect<R>(&self, look: impl FnOnce(&HeapView) -> R) -> Result<R, Error> {
        Ok(self.outside()?.inspect(|view, _| look(view)))
    }

    /// Present sizes.
    pub fn gauges(&self) -> Gauges {
        let Shared { space, triggers, finalization, .. } = &**self.shared();
        Gauges {
            generation_bytes: self.shared().steady_sizes(),
            heap_bytes: space.heaps.iter().map(|heap| heap.used_bytes()).collect(),
            active_heaps: triggers.active_heaps.load(Relaxed),
            committed_bytes: space.supply.committed_bytes(),
            heap_limit: self.settings().heap_limit,
            live_bytes: triggers.live.load(Relaxed),
            allocated_bytes: triggers.allocated.load(Relaxed),
            external_bytes: finalization.external_bytes(),
            finalizer_backlog: finalization.backlog(),
            release_calls: space.supply.release_calls.load(Relaxed),
            mutators: self
                .at_home()
                .map_or(0, |shared| shared.handshake.count(|member| !member.is_ours())),
        }
    }

    /// The statistics and the pause listener.
    pub fn reporter(&self) -> &Reporter {
        &self.shared().reporter
    }
}
