//! One of each of a collector's parts. Handles, mutators and our own threads all share it.

use super::budget::Budget;
use super::conductor::Conductor;
use super::finalization::Finalization;
use super::reporting::Reporting;
use super::shortage::Shortage;
use super::situation::Situation;
use crate::collect::background::{Background, CleanUp, Context, Stage};
use crate::collect::{Batches, Host, Scratch, Workers};
use crate::config::Settings;
use crate::heap::{Heaps, Inside};
use crate::memory::{HomeProcess, Launcher, RegionId};
use crate::mutator::{
    DeathHooks, HandleMaker, HandleTable, Handshake, Member, RestingRoots, RootSources, TakenHooks,
    Thread, depth,
};
use crate::report::CycleRecord;
use crate::sync::{Mutex, lock};
use crate::tables::Youth;
use std::sync::Arc;

/// What a pause has to itself. It is locked for the whole of one, and otherwise only briefly.
pub struct Workshop {
    pub scratch: Scratch,
    /// For the handles that a pause makes.
    pub handles: HandleMaker,
}

pub struct Engine {
    pub settings: Settings,
    pub host: Option<&'static dyn Host>,
    pub home: HomeProcess,
    pub launcher: Arc<Launcher>,
    pub heaps: Heaps,
    pub handshake: Handshake<Member>,
    pub handles: HandleTable,
    pub sources: RootSources,
    pub resting: RestingRoots,
    pub death_hooks: Mutex<DeathHooks>,
    pub background: Background,
    pub batches: Batches,
    pub workers: Workers,
    pub workshop: Mutex<Workshop>,
    pub budget: Budget,
    pub shortage: Shortage,
    pub conductor: Conductor,
    pub finalization: Finalization,
    pub reporting: Reporting,
}

impl Engine {
    /// `conduct` is the work of the collector's own thread.
    pub fn new(
        settings: Settings,
        host: Option<&'static dyn Host>,
        heaps: Heaps,
        home: HomeProcess,
        launcher: Arc<Launcher>,
        finalization: Finalization,
        conduct: fn(&Arc<Self>),
    ) -> Arc<Self> {
        let workshop =
            Workshop { scratch: Scratch::new(settings.heaps), handles: HandleMaker::default() };
        let engine = Arc::new_cyclic(|engine: &std::sync::Weak<Self>| {
            let engine = engine.clone();
            Self {
                handshake: Handshake::new(settings.cpus),
                handles: HandleTable::new(heaps.supply.side_memory()),
                sources: RootSources::default(),
                resting: RestingRoots::default(),
                death_hooks: Mutex::new(DeathHooks::new(
                    heaps.space.youth.clone(),
                    heaps.supply.side_memory(),
                )),
                background: Background::new(),
                batches: Batches::new(&heaps.supply),
                workers: Workers::new(settings.heaps, &launcher),
                workshop: Mutex::new(workshop),
                budget: Budget::new(&settings, &heaps),
                shortage: Shortage::default(),
                conductor: Conductor::new(&launcher, move || {
                    engine.upgrade().iter().for_each(conduct)
                }),
                reporting: Reporting::new(&launcher),
                finalization,
                settings,
                host,
                home,
                launcher,
                heaps,
            }
        });
        engine.budget.restart(engine.situation());
        engine
    }

    pub fn context(&self) -> Context<'_> {
        let Self { heaps, batches, handles, resting, death_hooks, finalization, .. } = self;
        Context { heaps, batches, handles, resting, death_hooks, clean_up: finalization }
    }

    pub fn situation(&self) -> Situation<'_> {
        Situation {
            settings: &self.settings,
            heaps: &self.heaps,
            stage: self.background.stage(),
            work: [self.background.marking.work_done(), self.background.sweeping.work_done()],
            external: self.finalization.live_external_bytes(),
        }
    }

    /// May be called inside the heap or in a pause.
    pub fn end_cycle(&self, cycle: CycleRecord) {
        self.reporting.end_cycle(cycle);
        self.background.end();
    }

    pub fn can_defragment(&self) -> bool {
        self.background.stage() == Stage::Idle && !self.batches.is_empty()
    }

    /// Takes a thread inside, after any pause, in which it may help. It collects nothing.
    pub fn enter(&self, thread: &Thread) {
        let (gate, is_nested) = (&thread.gate, depth::is_inside_any_heap());
        if gate.is_stopping() && !is_nested {
            self.workers.stand_by(self.handshake.spare_cores(), || !gate.is_stopping());
        }
        self.handshake.enter(gate, is_nested);
        depth::count_entry();
        thread.barrier.marking.set(self.background.stage() == Stage::Marking);
    }

    /// Takes the hooks whose objects may be in `oldest` or anything younger, the overdue among them.
    pub fn take_hooks(&self, oldest: Youth) -> TakenHooks {
        let wanted = |region: RegionId| self.heaps.space.youth.of(region.start()) >= oldest;
        let overdue = self.finalization.overdue().take_back(|all| all.take_regions(wanted));
        let mut hooks = lock(&self.death_hooks).take(oldest);
        hooks.drops.extend(overdue.into_objects());
        hooks
    }

    /// Takes all that a thread holds of the heap, for a pause or because it is detaching.
    pub fn collect_buffers(&self, _: Inside, thread: &Thread) {
        let (space, buffers) = (&self.heaps.space, &mut *thread.buffers.borrow_mut());
        thread.bump.put_back(space, &mut buffers.gaps);
        thread.bump.close_chunk(space);
        self.heaps.generations.grow(2, buffers.gaps.close(space, self.heaps.gaps(Youth::GEN2)));
        thread.runs.retire(&self.heaps);
        thread.handles.retire(&self.handles);
        buffers.cells.clear();
        self.background.marking.shade(space, &mut buffers.shaded);
        if !buffers.death_hooks.is_empty() {
            lock(&self.death_hooks).add_new(&mut buffers.death_hooks);
        }
        if !buffers.finalizers.is_empty() {
            lock(&self.death_hooks).add_finalizers(std::mem::take(&mut buffers.finalizers));
        }
    }
}
