//! Carrying a collector across `fork`.
//!
//! A child has a copy of all memory, but only the thread that forked. So that thread first stops the
//! world, which leaves the heap whole, and then takes every lock that a thread outside the heap can
//! hold, which leaves the lists whole. The child forgets the threads that it lost; new ones start
//! when they are needed, as the first ones did. A background cycle keeps its work in shared pools
//! between steps, and simply goes on in both processes.
//!
//! A child that was not prepared may have any lock held for good. It touches none: calls fail with
//! [`Error::Forked`], and drops leak.

use super::local::Member;
use super::shared::Shared;
use super::{Collector, Error};
use crate::mutator::Stopped;
use crate::report::{PauseRecord, PauseSpan, Reason};
use crate::sync::lock;
use std::sync::atomic::Ordering::Relaxed;

/// Lock guards of any type.
trait Held {}
impl<T> Held for T {}

/// Holds a collector still. Drop it after the `fork`, in both processes.
pub struct ForkGuard<'a> {
    shared: &'a Shared,
    frozen: Option<Frozen<'a>>,
}

struct Frozen<'a> {
    locks: Box<dyn Held + 'a>,
    stopped: Stopped<'a, Member>,
    span: PauseSpan,
    record: PauseRecord,
}

impl Collector {
    /// Stops the world for a `fork`. Until the guard is dropped, the caller must not use the collector.
    pub fn prepare_fork(&self) -> Result<ForkGuard<'_>, Error> {
        let shared = &**self.outside()?;
        let (span, mut record) = (shared.reporter.open_pause(), PauseRecord::begin(Reason::Fork));
        let stopped = shared.stop_world(&mut record);
        // Where two are ever held together, it is in this order.
        let locks = Box::new((
            (lock(&shared.state), shared.sources.lock(), lock(&shared.layouts)),
            (lock(&shared.cycle_spans), shared.background.freeze(), shared.batches.freeze()),
            (lock(&shared.sizes_before_pause), shared.space.freeze(), shared.handshake.freeze()),
            (shared.conductor.freeze(), shared.workers.freeze()),
            (shared.finalization.freeze(), shared.warnings.freeze(), shared.reporter.freeze()),
        ));
        Ok(ForkGuard { shared, frozen: Some(Frozen { locks, stopped, span, record }) })
    }

    /// Whether this process is the child of a `fork` that was not prepared.
    pub fn is_forked(&self) -> bool {
        self.shared().home.is_elsewhere()
    }
}

impl Drop for ForkGuard<'_> {
    fn drop(&mut self) {
        let shared = self.shared;
        let Some(Frozen { locks, stopped, span, mut record }) = self.frozen.take() else { return };
        drop(locks);
        let is_child = shared.home.is_elsewhere();
        if is_child {
            shared.forget_other_threads();
        }
        record.before = shared.space.sizes();
        shared.count_pause(&mut lock(&shared.state), &mut record);
        drop(stopped);
        if is_child {
            // The parent reports the pause, and a lost thread may hold the subscriber's locks.
            std::mem::forget(span);
        } else {
            shared.reporter.close_pause(span, &record);
        }
    }
}

impl Shared {
    fn forget_other_threads(&self) {
        self.home.move_here();
        self.handshake.forget_waiters();
        self.triggers.claimed.store(false, Relaxed);
        self.conductor.forget_thread();
        self.workers.forget_threads();
        self.finalization.forget_threads();
        self.warnings.forget_thread();
    }
}

#[cold]
pub(super) fn refuse_entry() -> ! {
    panic!("{}", Error::Forked)
}
