//! The state that a collector's handles, mutators and threads share.

use super::budget::{Policy, Triggers};
use super::conductor::Conductor;
use super::errands::Errands;
use super::finalize::Finalization;
use super::handle::Owner;
use super::local::Member;
use crate::collect::background::{Background, Context};
use crate::collect::{Batches, Scratch, Workers};
use crate::config::Settings;
use crate::heap::Space;
use crate::memory::HomeProcess;
use crate::mutator::{HandleMaker, HandleTable, Handshake, RootSources, Watches};
use crate::object::Layout;
use crate::report::{CycleRecord, CycleSpan, Reporter};
use crate::sync::Mutex;
use std::any::Any;
use std::sync::{Arc, Weak};
use std::time::Duration;

/// What a pause has to itself. It is locked only once the world has stopped, or briefly, so a
/// thread inside the heap can take it too.
pub struct State {
    pub policy: Policy,
    pub pauses: u64,
    pub scratch: Scratch,
    /// For the handles that a pause makes.
    pub handles: HandleMaker,
}

/// The span of the running cycle, and those of ended cycles until a thread with no lock closes them.
#[derive(Default)]
pub struct CycleSpans {
    pub running: Option<CycleSpan>,
    pub ended: Vec<(CycleSpan, CycleRecord)>,
}

pub type KeptLayout = (Arc<Layout>, Box<dyn Any + Send>);

pub struct Shared {
    pub space: Space,
    pub handshake: Handshake<Member>,
    pub handles: HandleTable,
    pub sources: RootSources,
    pub watches: Mutex<Watches>,
    pub background: Background,
    pub batches: Batches,
    pub state: Mutex<State>,
    /// Set for the length of a pause.
    pub sizes_before_pause: Mutex<Option<[usize; 3]>>,
    pub triggers: Triggers,
    pub workers: Workers,
    pub conductor: Conductor,
    pub finalization: Finalization,
    /// Threads that were slow to stop, logged by a thread that the pause does not depend on.
    pub warnings: Arc<Errands<(String, Duration)>>,
    pub reporter: Reporter,
    pub cycle_spans: Mutex<CycleSpans>,
    pub layouts: Mutex<Vec<KeptLayout>>,
    pub settings: Settings,
    pub owner: Weak<Owner>,
    pub home: HomeProcess,
}

impl Shared {
    pub fn new(settings: Settings, space: Space, home: HomeProcess, owner: Weak<Owner>) -> Self {
        let (policy, triggers) = (Policy::new(&settings, &space), Triggers::default());
        let state = State {
            policy,
            pauses: 0,
            scratch: Scratch::new(settings.heaps),
            handles: HandleMaker::default(),
        };
        let warn = |slow: &mut dyn Iterator<Item = (String, Duration)>| {
            slow.for_each(|(name, waited)| crate::report::slow_stop(&name, waited));
        };
        Self {
            space,
            handshake: Handshake::new(settings.cpus),
            handles: HandleTable::default(),
            sources: RootSources::default(),
            watches: Mutex::default(),
            background: Background::new(),
            batches: Batches::default(),
            state: Mutex::new(state),
            sizes_before_pause: Mutex::default(),
            triggers,
            workers: Workers::new(settings.heaps),
            conductor: Conductor::default(),
            finalization: Finalization::new(&settings, owner.clone()),
            warnings: Errands::new(Some("brickyard-warn"), warn),
            reporter: Reporter::new(),
            cycle_spans: Mutex::default(),
            layouts: Mutex::default(),
            settings,
            owner,
            home,
        }
    }

    pub fn context(&self) -> Context<'_> {
        Context { space: &self.space, batches: &self.batches, watches: &self.watches }
    }
}
