//! The hooks for `fork`: a guard that is kept between two calls.

use std::cell::RefCell;
use std::ptr;
use std::rc::Rc;
use std::sync::{Arc, MutexGuard, PoisonError};

use brickyard::ForkGuard;

use crate::arguments::required;
use crate::attached;
use crate::collector::{Collector, CollectorPtr};
use crate::error::{Failure, Status, status};
use crate::layout::Layout;
use crate::mutator::Mutator;

struct Prepared {
    /// They borrow from `collector`, and so come before it.
    guards: (MutexGuard<'static, Vec<Arc<Layout>>>, ForkGuard<'static>),
    /// This thread's mutator, if it left the heap for the fork.
    left: Option<Rc<Mutator>>,
    collector: Arc<Collector>,
}

thread_local! {
    static PREPARED: RefCell<Vec<Prepared>> = const { RefCell::new(Vec::new()) };
}

fn position(collector: &Collector) -> Option<usize> {
    PREPARED.with_borrow(|all| all.iter().position(|one| ptr::eq(&*one.collector, collector)))
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_prepare_fork(collector: CollectorPtr) -> Status {
    status(|| {
        let collector = required(collector, "collector")?.share();
        if position(&collector).is_some() {
            return Err(Failure::invalid("brickyard_prepare_fork has been called already"));
        }
        let left = attached::to(&collector).filter(|mutator| mutator.raw.is_inside());
        left.iter().try_for_each(|mutator| mutator.raw.leave())?;
        // SAFETY: `Prepared` keeps the collector for as long as the guards.
        let kept: &'static Collector = unsafe { &*Arc::as_ptr(&collector) };
        let stopped = kept.gc.prepare_fork().or_else(|error| {
            left.iter().try_for_each(|mutator| mutator.raw.enter()).and(Err(error))
        })?;
        let guards = (kept.layouts.lock().unwrap_or_else(PoisonError::into_inner), stopped);
        PREPARED.with_borrow_mut(|all| all.push(Prepared { guards, left, collector }));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn brickyard_finish_fork(collector: CollectorPtr) -> Status {
    status(|| {
        let index = position(required(collector, "collector")?);
        let index = index.ok_or_else(|| Failure::invalid("call brickyard_prepare_fork first"))?;
        let prepared = PREPARED.with_borrow_mut(|all| all.remove(index));
        drop(prepared.guards);
        Ok(prepared.left.iter().try_for_each(|mutator| mutator.raw.enter())?)
    })
}
