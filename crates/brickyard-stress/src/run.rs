//! What lasts through a run, and the threads of each of its rounds.

use std::time::{Duration, Instant};

use brickyard::__private::ThreadBuilder;
use brickyard::Collector;
use fastrand::Rng;

use crate::fault::Fault;
use crate::lock::lock;
use crate::phase::Phase;
use crate::plan::Plan;
use crate::roots::{OwnRoots, SharedRoots};
use crate::round::{Round, Setting};
use crate::tally::Count;
use crate::worker::{Worker, attach_raw};
use crate::world::World;

pub struct Run {
    pub world: &'static World,
    pub gc: Collector,
    pub shared: SharedRoots,
    pub workers: Vec<Worker>,
    plan: Plan,
    limit: usize,
    start: Instant,
}

impl Run {
    pub fn new(world: &'static World, gc: Collector, mut plan: Plan) -> Result<Self, Fault> {
        let (limit, mut rng) = (gc.statistics().heap_limit_bytes(), Rng::with_seed(plan.seed));
        plan.live = plan.live.min(limit / 4);
        let raw = attach_raw(&gc)?;
        let (shared, workers) = gc.attach().enter(|cx| {
            let worker = |_| Worker { rng: rng.fork(), roots: OwnRoots::new(cx) };
            (SharedRoots::new(world, cx, &raw), (0..plan.threads).map(worker).collect())
        });
        let shared =
            shared.map_err(|error| Fault::new(format_args!("{error} in an empty heap")))?;
        Ok(Self { world, gc, shared, workers, plan, limit, start: Instant::now() })
    }

    pub fn round(&mut self, phase: Phase, uses_fixed: bool) -> Result<(), Fault> {
        let Self { world, plan, limit, start, .. } = *self;
        let setting = Setting { world, gc: &self.gc, shared: &self.shared, plan, limit, start };
        let round = &Round::new(setting, phase, uses_fixed);
        world.tally.bump(Count::Rounds);
        let halt = |fault: &Fault| {
            world.fail(fault.clone());
            round.end();
        };
        std::thread::scope(|scope| {
            let threads = self.workers.iter_mut().enumerate().map(|(number, worker)| {
                let thread = ThreadBuilder::new(&format!("m{number}"));
                let thread =
                    thread.spawn_scoped(scope, move || worker.work(round).inspect_err(halt));
                thread.map_err(|error| Fault::new(format_args!("cannot start a thread: {error}")))
            });
            let threads: Vec<_> = threads.collect::<Result<_, _>>().inspect_err(halt)?;
            threads.into_iter().try_for_each(|thread| thread.join().expect("a panic ends the run"))
        })
    }

    pub fn is_tight(&self) -> bool {
        self.plan.is_tight(self.limit)
    }

    pub fn is_done(&self) -> bool {
        self.plan.is_done(self.world, self.start)
    }

    /// Every resource must go with the collector, which the finalizer thread may be the last to hold.
    pub fn end(self) -> Result<(), Fault> {
        let world = self.world;
        drop(self);
        for _ in 0..30_000 {
            if lock(&world.undropped).is_empty() {
                break;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        let left = lock(&world.undropped).iter().next().copied();
        left.map_or(Ok(()), |owner| Err(Fault::of(owner, "its resource outlived the collector")))
    }
}
