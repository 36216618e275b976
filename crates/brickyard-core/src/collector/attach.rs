//! Starting a collector, and attaching mutators to it, the one that finalizers are lent among them.

use super::claim::{Claim, Loan};
use super::handle::Collector;
use super::local::Local;
use super::owner::Owner;
use crate::collect::Host;
use crate::config::{Config, ConfigError};
use crate::control::{DueFinalizer, Engine, Finalization, conduct};
use crate::heap::Heaps;
use crate::memory::{HomeProcess, Launcher};
use crate::mutator::{Handle, Member, OnDeath};
use crate::object::Object;
use crate::report::contain;
use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::{Arc, Weak};

/// Called outside the heap, with a mutator of the object's collector and a handle to the object.
pub type Finalizer = Box<dyn FnOnce(&mut Mutator, Handle) + Send>;

/// An attached mutator. It detaches on drop.
pub struct Mutator {
    local: Arc<Local>,
    collector: Collector,
    not_sync: PhantomData<Cell<()>>,
}

// SAFETY: the handshake's reference is the only other one, and `Member` says how that is used.
unsafe impl Send for Mutator {}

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
        #[expect(clippy::arc_with_non_send_sync, reason = "`Member` says how it is shared")]
        let local = Arc::new(Local::new(self, name));
        if !self.is_forked() {
            // SAFETY: a `Local` owns nothing that is tied to a thread.
            self.engine().handshake.attach(unsafe { Member::new(local.clone()) });
        }
        Mutator { local, collector: self.clone(), not_sync: PhantomData }
    }
}

impl Mutator {
    /// The collector that it is attached to.
    pub fn collector(&self) -> &Collector {
        &self.collector
    }
}

impl Deref for Mutator {
    type Target = Local;
    #[inline(always)]
    fn deref(&self) -> &Local {
        &self.local
    }
}

impl Drop for Mutator {
    fn drop(&mut self) {
        if !self.collector.is_forked() {
            // SAFETY: nothing borrows the mutator, so it holds no references and has no reservation.
            unsafe { self.local.detach() };
        }
    }
}

impl Local {
    /// Has `finalizer` called once, outside the heap, after the object has become unreachable.
    ///
    /// # Safety
    /// The mutator is inside, and the object is this collector's.
    pub unsafe fn add_finalizer(&self, object: Object, finalizer: Finalizer) {
        self.on_death(object, OnDeath::Finalize(Box::new(finalizer)));
    }
}

/// The mutator that finalizers are lent. It detaches before the loan ends.
struct Lent {
    mutator: Mutator,
    loan: Loan,
}

impl Lent {
    fn new(owner: &Weak<Owner>) -> Option<Self> {
        let loan = Loan::new(owner.upgrade()?)?;
        Some(Self { mutator: Collector(Arc::clone(loan.claim())).attach(), loan })
    }

    /// The embedder may have let go, and a finalizer can swap the mutator for another.
    fn serves_again(&self) -> bool {
        Arc::ptr_eq(&self.mutator.collector.0, self.loan.claim())
            && self.loan.claim().owner.holders.is_claimed()
    }
}

fn run_finalizers(owner: &Weak<Owner>, due: &mut dyn Iterator<Item = DueFinalizer>) {
    let mut lent = None;
    for (handle, finalizer) in due {
        let finalizer =
            finalizer.downcast::<Finalizer>().expect("only `add_finalizer` makes these");
        lent = lent.filter(Lent::serves_again).or_else(|| Lent::new(owner));
        // The panic hook has reported a panic, and the other finalizers must still run. Once the
        // collector is ending there is no heap to run them in, and they are only dropped.
        contain(|| lent.as_mut().map(|lent| finalizer(&mut lent.mutator, handle)));
    }
}
