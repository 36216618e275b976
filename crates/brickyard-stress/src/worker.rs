//! One thread's round: entries full of steps, and what it does outside the heap between them.

use brickyard::raw::{self, StackScan};
use brickyard::{Collection, Collector, Error, Mutator, ValueField};
use fastrand::Rng;

use crate::chains::use_chains;
use crate::descent::Descent;
use crate::fault::Fault;
use crate::interior::hold_by_interior;
use crate::phase::Phase;
use crate::roots::OwnRoots;
use crate::round::Round;
use crate::steps::{Halt, Stepper, step};
use crate::tally::Count;

const MOST_STEPS_AN_ENTRY: usize = 48;
const MOST_FRAMES: usize = 8;

/// A raw mutator that is outside the heap, and enters only within the safe one's entries.
pub fn attach_raw(gc: &Collector) -> Result<raw::Mutator, Error> {
    let raw = raw::Mutator::attach(gc, StackScan::Never)?;
    raw.leave().map(|()| raw)
}

pub struct Worker {
    pub rng: Rng,
    pub roots: OwnRoots,
}

impl Worker {
    /// Takes at least one step, so that every thread has its part in a mass death.
    pub fn work(&mut self, round: &Round) -> Result<(), Fault> {
        let (gc, tally) = (round.gc, &round.world.tally);
        let (mut mutator, raw) = (gc.attach(), attach_raw(gc)?);
        tally.bump(Count::Attachments);
        loop {
            if self.one_in(200) {
                mutator = gc.attach();
                tally.bump(Count::Attachments);
            }
            // In a mass death, a handle would bring back what a deeper frame has let go of.
            let outcome = if round.phase != Phase::MassDeath && self.one_in(4) {
                let (depth, Self { rng, roots }) = (self.rng.usize(..MOST_FRAMES), &mut *self);
                mutator.scope(|s| Descent { raw: &raw, round, rng, roots }.descend(s, depth))
            } else {
                self.enter(&mut mutator, &raw, round)
            };
            match outcome {
                Ok(()) => {}
                Err(Halt::Refused) => self.make_room(round)?,
                Err(Halt::Broken(fault)) => return Err(fault),
            }
            if round.is_over() {
                return Ok(());
            }
            if round.claim_cycle() {
                gc.collect(Collection::Background)?;
                gc.wait_for_background()?;
            }
            if let Some(bytes) = round.claim_spare_room() {
                allocate_zeroed(&mut mutator, round, bytes)?;
            }
            if round.phase.entries_per_request().is_some_and(|entries| self.one_in(entries)) {
                self.request(&mut mutator, &raw, round)?;
            }
        }
    }

    fn one_in(&mut self, times: u32) -> bool {
        self.rng.u32(..times) == 0
    }

    fn enter(
        &mut self,
        mutator: &mut Mutator,
        raw: &raw::Mutator,
        round: &Round,
    ) -> Result<(), Halt> {
        let steps = self.rng.usize(1..=MOST_STEPS_AN_ENTRY);
        mutator.enter(|cx| {
            let mut stepper = Stepper::new(cx, raw, round, &mut self.rng, &mut self.roots);
            for _ in 0..steps {
                round.world.tally.bump(Count::Steps);
                step(&mut stepper)?;
                if cx.should_yield() {
                    break;
                }
            }
            Ok(())
        })
    }

    fn make_room(&mut self, round: &Round) -> Result<(), Fault> {
        round.world.tally.bump(Count::Refused);
        match round.gc.make_room(round.largest_object()) {
            Err(Error::OutOfMemory) => round.run_out_of_memory(round.largest_object()),
            other => Ok(other?),
        }
    }

    fn request(
        &mut self,
        mutator: &mut Mutator,
        raw: &raw::Mutator,
        round: &Round,
    ) -> Result<(), Fault> {
        let gc = round.gc;
        if matches!(round.phase, Phase::Growth | Phase::Survival) {
            return Ok(gc.collect(Collection::Background)?);
        }
        if round.uses_fixed && self.one_in(4) {
            return hold_by_interior(&mut self.rng, &mut self.roots, mutator, round);
        }
        if self.one_in(16) {
            return match use_chains(&mut self.rng, mutator, round) {
                Err(Halt::Broken(fault)) => Err(fault),
                Ok(()) | Err(Halt::Refused) => Ok(()),
            };
        }
        let choices = if round.phase == Phase::Shuffle { 50 } else { 100 };
        match self.rng.u8(..choices) {
            0..22 | 50..70 => gc.collect(Collection::Gen0)?,
            22..40 | 70..80 => gc.collect(Collection::Gen1)?,
            40..50 => gc.collect(Collection::Background)?,
            80 => gc.collect(Collection::Full)?,
            81 if self.one_in(4) => gc.trim(),
            82 if self.one_in(4) => _ = gc.census()?,
            83 => gc.wait_for_background()?,
            84..88 => _ = gc.run_finalizers(),
            88..94 => {
                let bytes = self.rng.usize(..round.largest_object()) >> self.rng.u32(..8);
                allocate_zeroed(mutator, round, bytes)?;
            }
            // A second mutator inside the first, which must not wait for a pause that waits for it.
            _ => match mutator.enter(|_| self.enter(&mut gc.attach(), raw, round)) {
                Err(Halt::Broken(fault)) => return Err(fault),
                Ok(()) | Err(Halt::Refused) => {}
            },
        }
        Ok(())
    }
}

fn allocate_zeroed(mutator: &mut Mutator, round: &Round, bytes: usize) -> Result<(), Fault> {
    round.world.footprint.add_passing(bytes);
    let Ok(array) = mutator.alloc_zeroed::<ValueField>(bytes / 8) else {
        return round.run_out_of_memory(0);
    };
    // A prime stride, which reads all over a large array in little time.
    let is_zero =
        |cells: &[ValueField]| cells.iter().step_by(61).all(|cell| cell.get().bits() == 0);
    match mutator.enter(|cx| is_zero(&array.get(cx))) {
        true => Ok(()),
        false => Err(Fault::new(format_args!("a zeroed array of {bytes} bytes is not zero"))),
    }
}
