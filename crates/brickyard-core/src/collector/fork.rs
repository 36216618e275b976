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

use super::error::Error;
use super::handle::Collector;
use super::owner::Owner;
use crate::control::Engine;
use crate::control::pause::{count_pause, stop_world};
use crate::mutator::{Member, Stop};
use crate::report::{PauseRecord, PauseSpan, Reason};
use crate::sync::lock;

/// Lock guards of any type.
trait Held {}
impl<T> Held for T {}

/// Holds a collector still. Drop it after the `fork`, in both processes.
pub struct ForkGuard<'a> {
    owner: &'a Owner,
    frozen: Option<Frozen<'a>>,
}

struct Frozen<'a> {
    locks: Box<dyn Held + 'a>,
    stop: Stop<'a, Member>,
    span: PauseSpan,
    record: PauseRecord,
}

impl Collector {
    /// Stops the world for a `fork`. Until the guard is dropped, the caller must not use the collector.
    pub fn prepare_fork(&self) -> Result<ForkGuard<'_>, Error> {
        let (owner, engine) = (&*self.0.owner, &**self.outside()?);
        let span = engine.reporting.reporter.open_pause();
        let mut record = PauseRecord::begin(Reason::Fork);
        // A host's threads go on: `fork` takes the C library's locks, which a stopped one may hold.
        let stop = stop_world(engine, None, &mut record);
        // Where two are ever held together, it is in this order.
        let locks = Box::new((
            (lock(&engine.workshop), engine.sources.lock(), owner.freeze(), engine.budget.freeze()),
            (engine.background.freeze(), engine.batches.freeze(), lock(&engine.death_hooks)),
            (engine.heaps.freeze(), engine.handshake.freeze()),
            (engine.conductor.freeze(), engine.workers.freeze()),
            (engine.finalization.freeze(), engine.reporting.freeze()),
        ));
        // Threads start only under those locks.
        engine.launcher.wait_until_started();
        Ok(ForkGuard { owner, frozen: Some(Frozen { locks, stop, span, record }) })
    }
}

impl Drop for ForkGuard<'_> {
    fn drop(&mut self) {
        let engine = &*self.owner.engine;
        let Some(Frozen { locks, stop, span, mut record }) = self.frozen.take() else { return };
        drop(locks);
        let is_child = engine.home.is_elsewhere();
        if is_child {
            forget_other_threads(engine);
            self.owner.holders.write_off_loans();
        }
        record.before = engine.heaps.generations.sizes();
        count_pause(engine, &mut record);
        drop(stop);
        if is_child {
            // The parent reports the pause, and a lost thread may hold the subscriber's locks.
            std::mem::forget(span);
        } else {
            engine.reporting.reporter.close_pause(span, &record);
        }
    }
}

fn forget_other_threads(engine: &Engine) {
    engine.home.move_here();
    engine.handshake.forget_waiters();
    engine.budget.release_claim();
    engine.conductor.forget_thread();
    engine.workers.forget_threads();
    engine.finalization.forget_threads();
    engine.reporting.forget_thread();
}
