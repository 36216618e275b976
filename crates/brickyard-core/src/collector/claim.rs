//! What a handle and all of its clones share, and what happens when the last of them goes.

use super::owner::Owner;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub struct Claim {
    pub owner: Arc<Owner>,
    /// False while it is on loan. Its `Arc` orders a change before the drop.
    is_counted: AtomicBool,
}

impl Claim {
    /// Takes over a claim that the owner's holders have counted.
    pub fn counted(owner: Arc<Owner>) -> Arc<Self> {
        Arc::new(Self { owner, is_counted: AtomicBool::new(true) })
    }

    /// Does not put the collector's end off.
    pub fn uncounted(owner: Arc<Owner>) -> Arc<Self> {
        Arc::new(Self { owner, is_counted: AtomicBool::new(false) })
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let (owner, engine) = (&self.owner, &self.owner.engine);
        if engine.home.is_elsewhere() {
            return std::mem::forget(Arc::clone(owner));
        }
        if !self.is_counted.load(Relaxed) || !owner.holders.release() {
            return;
        }
        if engine.launcher.started_this_thread() {
            // The end waits for this thread, and so needs another. If the system refuses one, the
            // collector leaks.
            let owner = ManuallyDrop::new(Arc::clone(owner));
            let end = move || ManuallyDrop::into_inner(owner).end_when_free();
            _ = engine.launcher.spawn("end", None, end);
        } else {
            owner.end_when_free();
        }
    }
}

/// Holds a collector for finalizers. Its end waits for this to be dropped.
pub struct Loan(Option<Arc<Claim>>);

impl Loan {
    /// `None` once the embedder has let go.
    pub fn new(owner: Arc<Owner>) -> Option<Self> {
        owner.holders.lend().then(|| Self(Some(Claim::uncounted(owner))))
    }

    pub fn claim(&self) -> &Arc<Claim> {
        self.0.as_ref().expect("only the drop takes it")
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        let Some(claim) = self.0.take_if(|claim| !claim.owner.engine.home.is_elsewhere()) else {
            return;
        };
        // The loan lets go before it is seen to have ended. Otherwise it could outlast a handle that
        // was given away, whose drop would then return without the collector's end.
        Arc::clone(&claim.owner).holders.end_loan(|| {
            claim.is_counted.store(true, Relaxed);
            let unshared = Arc::into_inner(claim);
            unshared.inspect(|claim| claim.is_counted.store(false, Relaxed)).is_none()
        });
    }
}
