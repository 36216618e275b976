//! Steps in a scope: a recursion that collects on its way down and up.

use brickyard::{Collection, Scope, raw};
use fastrand::Rng;

use crate::fault::Fault;
use crate::link::{Item, confirm};
use crate::roots::{OwnRoots, REGISTERS};
use crate::round::Round;
use crate::steps::{Halt, Stepper, step};
use crate::tally::Count;

const STEPS_A_FRAME: usize = 6;

pub struct Descent<'a> {
    pub raw: &'a raw::Mutator,
    pub round: &'a Round<'a>,
    pub rng: &'a mut Rng,
    pub roots: &'a mut OwnRoots,
}

impl Descent<'_> {
    /// Each frame takes an object out of the registers, so that a handle may be its only root.
    pub fn descend(&mut self, s: &mut Scope, depth: usize) -> Result<(), Halt> {
        let mut stepper = Stepper::new(s.cx(), self.raw, self.round, self.rng, self.roots);
        for _ in 0..STEPS_A_FRAME {
            self.round.world.tally.bump(Count::Steps);
            step(&mut stepper)?;
        }
        let register = &mut stepper.registers[stepper.rng.usize(..REGISTERS)];
        let held = s.hold(std::mem::replace(register, Item::NULL));
        s.safepoint();
        if depth > 0 {
            self.descend(s, depth - 1)?;
        } else if self.round.phase.entries_per_request().is_some() && self.rng.u8(..8) == 0 {
            s.outside(|| self.round.gc.collect(Collection::Gen0)).map_err(Fault::from)?;
        }
        s.safepoint();
        let Item { value, link } = held.get(s);
        let item = confirm(value, link, "a scope's handle")?;
        self.round.world.tally.add(Count::Held, item.kind().is_some().into());
        Stepper::new(s.cx(), self.raw, self.round, self.rng, self.roots).keep(item);
        Ok(())
    }
}
