//! The gang with its tracers, for the steps that follow strong tracing.
//!
//! Each step begins on the pausing thread alone, and calls the others only if it turns out to be
//! long. So a pause with few weak objects, or with many short steps, pays nothing for them.

use super::backlog::Backlog;
use super::claims::Claims;
use super::findings::Findings;
use super::gang::Gang;
use super::marker::STRIDE;
use super::tracer::Tracer;
use crate::report::Phase;
use crate::sync::{Mutex, lock};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Lends a worker's tracer, which may move objects or not.
pub type Lend<'a> = dyn Fn(usize, bool, &mut dyn FnMut(&mut dyn Tracer)) + Sync + 'a;

/// Pieces of work, each of which one worker takes.
struct Parts<T>(Claims<Mutex<Option<T>>>);

impl<T> Parts<T> {
    fn new(parts: Vec<T>, workers: usize) -> Self {
        Self(Claims::split(parts.into_iter().map(|part| Mutex::new(Some(part))).collect(), workers))
    }

    fn take(&self, worker: usize) -> Option<T> {
        lock(self.0.claim(worker)?.0).take()
    }
}

#[derive(Clone, Copy)]
struct Step<'a> {
    /// Says whether a part was left.
    seed: &'a (dyn Fn(usize, &mut dyn Tracer) -> bool + Sync),
    attend: &'a (dyn Fn(usize, &mut dyn Tracer) + Sync),
}

pub struct Crew<'a, 'g> {
    gang: &'a mut Gang<'g>,
    lend: &'a Lend<'a>,
    /// An evacuation has run out of room: all must stop copying before any marks in place.
    is_full: &'a AtomicBool,
    /// Has all the tasks between steps.
    backlog: Backlog,
    /// How much of a step is done before the gang is woken.
    alone: usize,
}

impl<'a, 'g> Crew<'a, 'g> {
    pub fn new(
        gang: &'a mut Gang<'g>,
        lend: &'a Lend<'a>,
        is_full: &'a AtomicBool,
        alone: usize,
    ) -> Self {
        let alone = if gang.size == 1 { usize::MAX } else { alone };
        Self { backlog: Backlog::new(gang.size), gang, lend, is_full, alone }
    }

    pub fn size(&self) -> usize {
        self.gang.size
    }

    /// Lends `work` a worker's tracer, and takes over the tasks that it leaves.
    pub fn with_tracer<R>(&self, worker: usize, work: impl FnOnce(&mut dyn Tracer) -> R) -> R {
        self.lend_moving(worker, !self.is_full.load(Relaxed), work)
    }

    fn lend_moving<R>(
        &self,
        worker: usize,
        may_move: bool,
        work: impl FnOnce(&mut dyn Tracer) -> R,
    ) -> R {
        let (mut work, mut result) = (Some(work), None);
        (self.lend)(worker, may_move, &mut |tracer| {
            result = work.take().map(|work| work(tracer));
            let stack = &mut tracer.found().stack;
            if !stack.is_empty() {
                self.backlog.share(worker, stack);
                stack.clear();
            }
        });
        result.expect("the tracer was lent")
    }

    /// Passes each part to some worker, while nothing is reached. `each` counts its work with the tracer.
    pub fn look<T: Send>(
        &mut self,
        parts: Vec<T>,
        each: impl Fn(usize, &mut dyn Tracer, T) + Sync,
    ) {
        let parts = Parts::new(parts, self.size());
        let work = |crew: &Self, worker: usize, quota: usize| {
            crew.with_tracer(worker, |tracer| {
                let enough = tracer.found().work.saturating_add(quota);
                while tracer.found().work < enough {
                    let Some(part) = parts.take(worker) else { return true };
                    each(worker, tracer, part);
                    tracer.found().condense();
                    crew.backlog.relieve(worker, &mut tracer.found().stack);
                }
                false
            })
        };
        if parts.0.len() != 0 && !work(self, 0, self.alone) {
            self.gang.wake();
            self.gang.run(Phase::Weak, |worker| _ = work(self, worker, usize::MAX));
        }
    }

    /// Passes each part to some worker, and reaches all that this and earlier steps lead to. A worker
    /// calls `attend` whenever it has reached more, which may give it more to reach.
    pub fn trace<T: Send>(
        &mut self,
        parts: Vec<T>,
        seed: impl Fn(usize, &mut dyn Tracer, T) + Sync,
        attend: impl Fn(usize, &mut dyn Tracer) + Sync,
    ) {
        if parts.is_empty() && !self.backlog.pool.has_packets() {
            return;
        }
        let parts = Parts::new(parts, self.size());
        let seed = |worker, tracer: &mut dyn Tracer| {
            parts.take(worker).map(|part| seed(worker, tracer, part)).is_some()
        };
        let step = Step { seed: &seed, attend: &attend };
        loop {
            let may_move = !self.is_full.load(Relaxed);
            if self.trace_alone(step, may_move) {
                return;
            }
            if !self.must_stop(may_move) {
                self.gang.wake();
                self.trace_together(step, may_move);
                if !self.must_stop(may_move) {
                    return;
                }
            }
        }
    }

    fn must_stop(&self, may_move: bool) -> bool {
        may_move && self.is_full.load(Relaxed)
    }

    /// Says whether that was all the work.
    fn trace_alone(&self, step: Step, may_move: bool) -> bool {
        self.lend_moving(0, may_move, |tracer| {
            let enough = tracer.found().work.saturating_add(self.alone);
            while !self.must_stop(may_move) && tracer.found().work < enough {
                if !self.stride(step, 0, tracer, false)
                    && !self.backlog.refill(0, &mut tracer.found().stack)
                {
                    return true;
                }
            }
            false
        })
    }

    fn trace_together(&self, step: Step, may_move: bool) {
        let (backlog, patience) = (&self.backlog, self.gang.patience);
        // Worker 0 is busy before a helper can look.
        backlog.pool.join();
        self.gang.run(Phase::Weak, |worker| {
            if worker != 0 {
                backlog.pool.join();
            }
            let has_left = self.lend_moving(worker, may_move, |tracer| {
                while !self.must_stop(may_move) {
                    if !self.stride(step, worker, tracer, true) {
                        let stack = &mut tracer.found().stack;
                        if backlog.refill_or_finish(worker, patience, stack).is_none() {
                            return true;
                        }
                    }
                }
                false
            });
            if !has_left {
                backlog.pool.leave();
            }
        });
    }

    /// Says whether the worker had a task or found a part. It gives tasks away only once in a stride,
    /// or a chain of ephemerons would change hands at each link.
    fn stride(&self, step: Step, worker: usize, tracer: &mut dyn Tracer, is_shared: bool) -> bool {
        if tracer.found().stack.is_empty() && !(step.seed)(worker, tracer) {
            return false;
        }
        self.backlog.relieve(worker, &mut tracer.found().stack);
        let (enough, mut has_room) = (tracer.found().work + STRIDE, true);
        let goes_on = |found: &Findings| !found.stack.is_empty() && found.work < enough;
        while has_room && goes_on(tracer.found()) {
            has_room = tracer.advance(is_shared);
            (step.attend)(worker, tracer);
        }
        if !has_room {
            self.is_full.store(true, Relaxed);
        }
        tracer.found().condense();
        true
    }
}
