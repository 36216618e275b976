//! One round: what its threads share, and when it is over.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use brickyard::Collector;

use crate::fault::Fault;
use crate::kind::Kind;
use crate::objects::MOST_BYTES;
use crate::phase::Phase;
use crate::plan::Plan;
use crate::roots::{LIBRARY_SLOTS, SharedRoots};
use crate::tally::Count;
use crate::world::World;

/// A round that is counted in steps has one for this many bytes of the graph's planned size.
const BYTES_PER_STEP: usize = 512;
const FEWEST_STEPS: u64 = 3000;

/// What a round takes from its run.
pub struct Setting<'a> {
    pub world: &'static World,
    pub gc: &'a Collector,
    pub shared: &'a SharedRoots,
    pub plan: Plan,
    pub limit: usize,
    pub start: Instant,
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

impl<'a> Round<'a> {
    pub fn new(setting: Setting<'a>, phase: Phase, uses_fixed: bool) -> Self {
        let Setting { world, gc, shared, plan, limit, start } = setting;
        Self {
            world,
            gc,
            shared,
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
        }
    }

    pub fn end(&self) {
        self.ended.store(true, Relaxed);
    }

    /// The kind of block that most objects are, if they are: then the collector takes other paths.
    pub fn usual_block(&self) -> Option<Kind> {
        match self.plan.seed % 8 {
            3 => Some(Kind::Unbarriered),
            7 => Some(Kind::Conservative),
            _ => None,
        }
    }

    /// Only odd seeds do, since a heap with none takes other paths.
    pub fn makes_conservative_blocks(&self) -> bool {
        self.plan.seed % 2 == 1
    }

    pub fn largest_object(&self) -> usize {
        MOST_BYTES.min(self.plan.live / 4).max(64)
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
        self.end();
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
