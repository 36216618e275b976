//! The course of a run: rounds of new threads, each followed by a checkpoint.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use brickyard::Collector;
use fastrand::Rng;

use super::check::Fault;
use super::phase::{ERA, Phase};
use super::roots::{LIBRARY_SLOTS, OwnRoots, SharedRoots};
use super::steps::LARGEST_OBJECT;
use super::tally::Count;
use super::worker::{Worker, attach_raw};
use super::world::{World, lock};

/// A round that is counted in steps has one for this many bytes of the graph's planned size.
const BYTES_PER_STEP: usize = 512;
const FEWEST_STEPS: u64 = 3000;

#[derive(Clone, Copy)]
pub struct Plan {
    pub seed: u64,
    pub threads: usize,
    pub time: Duration,
    pub steps: u64,
    /// What the graph grows to.
    pub live: usize,
}

pub struct Run {
    pub world: &'static World,
    pub gc: Collector,
    pub shared: SharedRoots,
    pub workers: Vec<Worker>,
    plan: Plan,
    limit: usize,
    start: Instant,
}

/// What the threads of one round share.
pub struct Round<'a> {
    pub world: &'static World,
    pub gc: &'a Collector,
    pub shared: &'a SharedRoots,
    pub phase: Phase,
    /// Whether it makes objects that cannot move. Without them, little excuses running out of memory.
    pub uses_fixed: bool,
    plan: Plan,
    limit: usize,
    start: Instant,
    first_step: u64,
    first_bytes: usize,
    next_chain: AtomicUsize,
    /// How many of the things that only one thread does have been claimed.
    claims: AtomicU64,
    ended: AtomicBool,
    has_stray_words: AtomicBool,
}

impl Plan {
    /// Filling a larger heap would take all the time, and the machine's memory.
    fn is_tight(&self, limit: usize) -> bool {
        limit <= self.live.saturating_mul(8)
    }

    fn is_done(&self, world: &World, start: Instant) -> bool {
        world.tally.get(Count::Steps) >= self.steps || start.elapsed() >= self.time
    }
}

impl Round<'_> {
    /// Only odd seeds do, since a collector that has had one stops allocating straight into gen2.
    pub fn makes_conservative_blocks(&self) -> bool {
        self.plan.seed % 2 == 1
    }

    pub fn largest_object(&self) -> usize {
        LARGEST_OBJECT.min(self.plan.live / 4).max(64)
    }

    /// A slot of the library that no thread has had in this round.
    pub fn next_chain(&self) -> Option<usize> {
        Some(self.next_chain.fetch_add(1, Relaxed)).filter(|&slot| slot < LIBRARY_SLOTS)
    }

    /// The share of its steps that have been taken, in hundredths.
    fn progress(&self) -> u64 {
        let steps = ((self.plan.live / BYTES_PER_STEP) as u64).max(FEWEST_STEPS);
        (self.world.tally.get(Count::Steps) - self.first_step) * 100 / steps
    }

    /// Whether the caller is to start one of the two cycles with which mending begins.
    pub fn claim_cycle(&self) -> bool {
        let due = |started| (started < 2 && self.progress() >= started * 10).then_some(started + 1);
        self.phase == Phase::Mending && self.claims.fetch_update(Relaxed, Relaxed, due).is_ok()
    }

    /// Once in a churn under a small limit: the size of an array that takes nearly all the room
    /// that there must be, while the other threads fill it with garbage.
    pub fn claim_spare_room(&self) -> Option<usize> {
        let is_due = self.phase == Phase::Churn && self.progress() >= 10;
        let is_mine = is_due && self.plan.is_tight(self.limit) && self.claims.swap(1, Relaxed) == 0;
        is_mine.then(|| self.assured_bytes().saturating_sub(self.world.footprint.bound()) / 8 * 7)
    }

    /// What must fit. The rest is for the tables, part-filled regions and the collector's reserve.
    fn assured_bytes(&self) -> usize {
        (self.limit / 8 * 7).saturating_sub(2 << 20)
    }

    pub fn is_over(&self) -> bool {
        let (bytes, live) = (self.world.footprint.object_bytes(), self.plan.live);
        let is_complete = match self.phase {
            Phase::Growth => bytes >= live * 3 / 4,
            Phase::Survival => bytes >= live,
            Phase::Exhaustion => bytes >= 2 * self.limit,
            Phase::Thinning | Phase::MassDeath => self.next_chain.load(Relaxed) >= LIBRARY_SLOTS,
            _ => self.progress() >= 100 || bytes - self.first_bytes >= live * 3 / 4,
        };
        is_complete || self.ended.load(Relaxed) || self.plan.is_done(self.world, self.start)
    }

    /// Stray conservative words can keep garbage of any size, which excuses running out of memory.
    pub fn allow_false_retention(&self) {
        self.has_stray_words.store(true, Relaxed);
    }

    /// Ends the round, as the collector has no room for `bytes`. That is a fault if it should have.
    pub fn run_out_of_memory(&self, bytes: usize) -> Result<(), Fault> {
        self.ended.store(true, Relaxed);
        self.world.tally.bump(Count::Exhausted);
        let (needed, limit) = (self.world.footprint.bound() + bytes, self.limit);
        if needed < self.assured_bytes() && !self.has_stray_words.load(Relaxed) {
            let problem =
                format_args!("out of memory with {needed} of {limit} bytes needed at most");
            return Err(Fault::new(problem));
        }
        Ok(())
    }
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
        let round = &Round {
            world,
            gc: &self.gc,
            shared: &self.shared,
            phase,
            uses_fixed,
            plan,
            limit,
            start,
            first_step: world.tally.get(Count::Steps),
            first_bytes: world.footprint.object_bytes(),
            next_chain: AtomicUsize::new(0),
            claims: AtomicU64::new(0),
            ended: AtomicBool::new(false),
            has_stray_words: AtomicBool::new(false),
        };
        world.tally.bump(Count::Rounds);
        let halt = |fault: &Fault| {
            world.fail(fault.clone());
            round.ended.store(true, Relaxed);
        };
        std::thread::scope(|scope| {
            let threads = self.workers.iter_mut().enumerate().map(|(number, worker)| {
                let thread = std::thread::Builder::new().name(format!("stress-{number}"));
                let thread =
                    thread.spawn_scoped(scope, move || worker.work(round).inspect_err(halt));
                thread.map_err(|error| Fault::new(format_args!("cannot start a thread: {error}")))
            });
            let threads: Vec<_> = threads.collect::<Result<_, _>>().inspect_err(halt)?;
            threads.into_iter().try_for_each(|thread| thread.join().expect("a panic ends the run"))
        })
    }

    /// Every resource must go with the collector, which the finalizer thread may be the last to hold.
    fn end(self) -> Result<(), Fault> {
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

pub fn run(world: &'static World, gc: Collector, plan: Plan) -> Result<(), Fault> {
    let mut run = Run::new(world, gc, plan)?;
    let mut rng = Rng::with_seed(!plan.seed);
    let is_tight = run.plan.is_tight(run.limit);
    let eras =
        (0..).flat_map(|era| ERA.map(|phase| (phase, era % 3 != 1 && phase != Phase::Growth)));
    for (phase, uses_fixed) in eras.filter(|round| round.0 != Phase::Exhaustion || is_tight) {
        run.round(phase, uses_fixed)?;
        if plan.is_done(world, run.start) {
            break;
        }
        // A full collection would mend the fragmentation that thinning is there to cause.
        if phase != Phase::Thinning && rng.u8(..4) == 0 {
            run.check_exactly()?;
        } else {
            run.check_reachable(phase == Phase::Mending)?;
        }
    }
    run.check_reachable(false)?;
    run.check_exactly()?;
    run.end()
}
