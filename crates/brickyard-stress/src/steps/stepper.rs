//! A thread's state during one entry, and its random choices.

use brickyard::{Cx, OutOfMemory, raw};
use fastrand::Rng;

use crate::fault::Fault;
use crate::kept::Kept;
use crate::link::Item;
use crate::roots::{OwnRoots, Pin, REGISTERS};
use crate::round::Round;
use crate::world::World;

/// Why a step did not finish. One that was refused memory leaves heap and shadow in agreement.
pub enum Halt {
    Broken(Fault),
    Refused,
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Self {
        Self::Broken(fault)
    }
}

impl From<OutOfMemory> for Halt {
    fn from(_: OutOfMemory) -> Self {
        Self::Refused
    }
}

pub type Outcome<T = ()> = Result<T, Halt>;

/// A thread's state during one entry.
pub struct Stepper<'a, 'gc> {
    pub cx: Cx<'gc>,
    pub raw: &'a raw::Mutator,
    pub world: &'static World,
    pub round: &'a Round<'a>,
    pub rng: &'a mut Rng,
    pub registers: &'a mut [Item<'gc>],
    pub handles: &'a mut Vec<Kept>,
    pub pins: &'a mut Vec<Pin>,
}

impl<'a, 'gc> Stepper<'a, 'gc> {
    pub fn new(
        cx: Cx<'gc>,
        raw: &'a raw::Mutator,
        round: &'a Round,
        rng: &'a mut Rng,
        roots: &'a mut OwnRoots,
    ) -> Self {
        let OwnRoots { registers, handles, pins } = roots;
        Self {
            cx,
            raw,
            world: round.world,
            round,
            rng,
            registers: registers.get_mut(cx),
            handles,
            pins,
        }
    }

    pub fn weighted<T: Copy>(&mut self, choices: &[(T, u32)]) -> T {
        let mut left = self.rng.u32(..choices.iter().map(|choice| choice.1).sum::<u32>());
        let is_chosen =
            |choice: &&(T, u32)| left.checked_sub(choice.1).map(|rest| left = rest).is_none();
        choices.iter().find(is_chosen).expect("the weights add up").0
    }

    pub fn one_in(&mut self, times: u32) -> bool {
        self.rng.u32(..times) == 0
    }

    /// Puts a reference in a register, which drops what was there.
    pub fn keep(&mut self, item: Item<'gc>) {
        if item.kind().is_some() {
            self.registers[self.rng.usize(..REGISTERS)] = item;
        }
    }

    /// Something to put in a slot: a register with any tag, or an immediate.
    pub fn any_value(&mut self) -> Item<'gc> {
        let item = self.registers[self.rng.usize(..REGISTERS)];
        match self.rng.u8(..8) {
            0 => Item::NULL,
            1 => Item::immediate(self.rng.u64(..), item.value),
            2 => item.tagged(self.rng.u8(..4)),
            _ => item,
        }
    }
}
