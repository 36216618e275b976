//! The collector's handle.

use super::claim::Claim;
use super::error::Error;
use super::inspect::{self, HeapView};
use crate::config::Settings;
use crate::control::request::{Request, pause_for};
use crate::control::{Engine, helper, room};
use crate::memory::{Address, Span};
use crate::mutator::{RootSource, depth};
use crate::object::Layout;
use crate::report::{Cause, Gauges, Reason, Reporter};
use crate::tables::Youth;
use std::any::Any;
use std::sync::{Arc, Weak};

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

/// A handle to a collector. The last one to go ends its threads and unmaps its memory.
#[derive(Clone)]
pub struct Collector(pub(super) Arc<Claim>);

/// Keeps a root source registered. Dropping it waits for any pause that is reading the source.
pub struct RootRegistration {
    engine: Weak<Engine>,
    number: u64,
}

impl Drop for RootRegistration {
    fn drop(&mut self) {
        if let Some(engine) = self.engine.upgrade().filter(|engine| !engine.home.is_elsewhere()) {
            drop(engine.sources.remove(self.number));
        }
    }
}

impl Collector {
    pub(super) fn engine(&self) -> &Arc<Engine> {
        &self.0.owner.engine
    }

    /// For a call that takes a lock.
    fn at_home(&self) -> Result<&Arc<Engine>, Error> {
        if self.is_forked() { Err(Error::Forked) } else { Ok(self.engine()) }
    }

    /// For a call that may wait for a pause.
    pub(super) fn outside(&self) -> Result<&Arc<Engine>, Error> {
        if depth::is_inside_any_heap() { Err(Error::InsideHeap) } else { self.at_home() }
    }

    /// The settings in force.
    pub fn settings(&self) -> &Settings {
        &self.engine().settings
    }

    /// Whether both handles are to one collector.
    pub fn same(&self, other: &Collector) -> bool {
        Arc::ptr_eq(&self.0.owner, &other.0.owner)
    }

    /// A handle that does not put the collector's end off.
    ///
    /// # Safety
    /// It and its clones are used only while another handle, or a running finalizer, holds the collector.
    pub unsafe fn uncounted(&self) -> Self {
        Self(Claim::uncounted(Arc::clone(&self.0.owner)))
    }

    /// A handle that puts the end off even if this one does not, unless the embedder has let go.
    pub fn counted(&self) -> Option<Self> {
        if self.is_forked() {
            return Some(self.clone());
        }
        let owner = &self.0.owner;
        owner.holders.claim().then(|| Self(Claim::counted(Arc::clone(owner))))
    }

    /// Whether this process is the child of a `fork` that was not prepared.
    pub fn is_forked(&self) -> bool {
        self.engine().home.is_elsewhere()
    }

    /// Collects now. With background collection off, `Background` is `Full`.
    pub fn collect(&self, what: Collection) -> Result<(), Error> {
        let engine = self.outside()?;
        match what {
            Collection::Gen0 => pause_for(engine, Request::Young(Youth::GEN0, Reason::Requested)),
            Collection::Gen1 => pause_for(engine, Request::Young(Youth::GEN1, Reason::Requested)),
            Collection::Background if engine.settings.background => room::open_fresh_cycle(engine),
            Collection::Full | Collection::Background => {
                pause_for(engine, Request::Full(Reason::Requested))
            }
        }
        Ok(())
    }

    /// Helps the running background cycle, if there is one, to its end.
    pub fn wait_for_background(&self) -> Result<(), Error> {
        let engine = self.outside()?;
        helper::finish_cycle(engine, engine.background.number(), || false);
        Ok(())
    }

    /// Collects as hard as it takes to make room for an object of `bytes`.
    pub fn make_room(&self, bytes: usize) -> Result<(), Error> {
        let (engine, reporter) = (self.outside()?, self.reporter());
        reporter.stalled(Cause::Room, || room::make_room(engine, bytes)).map_err(|_| {
            reporter.tell(|observer| observer.out_of_memory());
            Error::OutOfMemory
        })
    }

    /// Collects everything, unless the caller is inside a heap, and gives free memory back at once.
    pub fn trim(&self) {
        if let Ok(engine) = self.outside() {
            pause_for(engine, Request::Trim);
        }
        if let Ok(engine) = self.at_home() {
            engine.heaps.supply.release(&engine.heaps.space, usize::MAX);
        }
    }

    /// Runs the due finalizers and drops on this thread, and returns how many it ran. Those that
    /// our own threads have begun may still be running.
    pub fn run_finalizers(&self) -> usize {
        // Were a finalizer to drop the last handle here, the end would wait for this very thread.
        let _held = (!self.engine().launcher.started_this_thread()).then(|| self.counted());
        self.at_home().map_or(0, |engine| engine.finalization.drain())
    }

    /// Has `source` visited by every collection.
    pub fn add_roots(&self, source: Arc<dyn RootSource>) -> RootRegistration {
        RootRegistration {
            engine: Arc::downgrade(self.engine()),
            number: self.at_home().map_or(0, |engine| engine.sources.add(source)),
        }
    }

    /// Keeps a layout, and whatever it borrows from, until the collector's end.
    pub fn keep_layout(
        &self,
        layout: Layout,
        owned: Box<dyn Any + Send>,
    ) -> Result<&Layout, Error> {
        self.at_home()?;
        self.0.owner.keep_layout(layout, owned)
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
        let space = &self.engine().heaps.space;
        // SAFETY: the caller's promise.
        unsafe { space.segments.add(span, space.span, &space.map) }.map_err(Error::Invalid)
    }

    /// Looks at the heap with the world stopped. `look` must not use the collector.
    pub fn inspect<R>(&self, look: impl FnOnce(HeapView) -> R) -> Result<R, Error> {
        Ok(inspect::inspect(self.outside()?, look))
    }

    /// Present sizes.
    pub fn gauges(&self) -> Gauges {
        gauges(self.engine())
    }

    /// The statistics and the pause listener.
    pub fn reporter(&self) -> &Reporter {
        &self.engine().reporting.reporter
    }
}

pub(super) fn gauges(engine: &Engine) -> Gauges {
    let Engine { heaps, budget, finalization, reporting, .. } = engine;
    Gauges {
        generation_bytes: reporting.steady_sizes(&heaps.generations),
        heap_bytes: heaps.supply.used_bytes_by_heap(),
        active_heaps: budget.active_heaps(),
        committed_bytes: heaps.supply.committed_bytes(),
        heap_limit: engine.settings.heap_limit,
        live_bytes: budget.live(),
        allocated_bytes: budget.allocated(),
        external_bytes: finalization.external_bytes(),
        finalizer_backlog: finalization.backlog(),
        release_calls: heaps.supply.release_calls(),
        mutators: if engine.home.is_elsewhere() {
            0
        } else {
            engine.handshake.count(|member| !member.is_ours())
        },
    }
}
