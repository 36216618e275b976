//! A mutator, attached to its collector.

use super::handle::Collector;
use super::local::Local;
use crate::mutator::{FinalizerClosure, Handle, Member};
use std::any::Any;
use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

/// An attached mutator. It detaches on drop.
pub struct Mutator {
    local: Arc<Local>,
    collector: Collector,
    not_sync: PhantomData<Cell<()>>,
}

// SAFETY: the handshake's reference is the only other one, and `Member` says how that is used.
unsafe impl Send for Mutator {}

impl Mutator {
    pub(super) fn attach(collector: &Collector, name: String) -> Self {
        #[expect(clippy::arc_with_non_send_sync, reason = "`Member` says how it is shared")]
        let local = Arc::new(Local::new(collector, name));
        if !collector.is_forked() {
            // SAFETY: a `Local` owns nothing that is tied to a thread.
            collector.engine().handshake.attach(unsafe { Member::new(local.clone()) });
        }
        Self { local, collector: collector.clone(), not_sync: PhantomData }
    }

    /// A finalizer that is called outside the heap, with a mutator of its object's collector and a
    /// handle to the object.
    pub fn finalizer(run: impl FnOnce(&mut Self, Handle) + Send + 'static) -> FinalizerClosure {
        Box::new(move |lent: &mut dyn Any, handle| {
            run(lent.downcast_mut().expect("a finalizer is lent a mutator"), handle);
        })
    }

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
