//! Starting a collector, and attaching mutators to it.

use super::claim::Claim;
use super::finalizing::{NewCaller, run_finalizers};
use super::handle::Collector;
use super::mutator::Mutator;
use super::owner::Owner;
use crate::collect::Host;
use crate::config::{Config, ConfigError};
use crate::control::{Engine, Finalization, conduct};
use crate::heap::Heaps;
use crate::memory::{HomeProcess, Launcher};
use std::sync::{Arc, Weak};

impl Collector {
    /// Reserves the address space. All threads but the launcher's start when they are first needed.
    pub fn new(config: Config) -> Result<Self, ConfigError> {
        Self::start(config, None)
    }

    pub(super) fn start(
        config: Config,
        host: Option<&'static dyn Host>,
    ) -> Result<Self, ConfigError> {
        let settings = config.resolve()?;
        let reserved = settings.heaps * settings.heap_span;
        let refused = |cause| ConfigError::reservation(reserved, cause);
        let (heaps, home) =
            (Heaps::new(&settings).map_err(refused)?, HomeProcess::new().map_err(refused)?);
        let launcher = if host.is_some() { Launcher::without_starter() } else { Launcher::new() };
        Ok(Self(Claim::counted(Arc::new_cyclic(|owner: &Weak<Owner>| {
            let owner = owner.clone();
            let finalization =
                Finalization::new(&settings, &launcher, heaps.supply.side_memory(), move |due| {
                    run_finalizers(&owner, due)
                });
            Owner::new(Engine::new(settings, host, heaps, home, launcher, finalization, conduct))
        }))))
    }

    /// A new mutator, outside the heap, named after the calling thread.
    pub fn attach(&self) -> Mutator {
        self.attach_as(crate::memory::os::thread_name())
    }

    pub(super) fn attach_as(&self, name: String) -> Mutator {
        Mutator::attach(self, name)
    }

    /// Says how the finalizers that are a function and a word are called, unless that has been said.
    #[inline]
    pub fn call_finalizers_with(&self, new_caller: impl FnOnce() -> NewCaller) {
        self.0.owner.new_caller.get_or_init(|| Box::new(new_caller()));
    }
}
