//! The steps that a thread takes inside the heap. Each checks what it reads against the shadow.

mod allocation;
mod cells;
mod collections;
mod lifetimes;
mod shelves;

use brickyard::{Cx, OutOfMemory, raw};
use fastrand::Rng;

use super::check::Fault;
use super::link::Item;
use super::objects::Kind;
use super::roots::{Kept, OwnRoots, Pin, REGISTERS};
use super::rounds::Round;
use super::world::World;

pub use allocation::LARGEST_OBJECT;

#[derive(Clone, Copy, Debug)]
pub enum Action {
    Allocate,
    Litter,
    Load,
    Store,
    Range,
    Race,
    Inspect,
    Hash,
    UseCollection,
    ReadWeak,
    Handle,
    Pin,
    Mail,
    Finalize,
    DeclareExternal,
    Shelve,
    Browse,
    Reshelve,
    Thin,
    Abandon,
}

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

type Outcome<T = ()> = Result<T, Halt>;

/// A thread's state during one entry.
pub struct Stepper<'a, 'gc> {
    cx: Cx<'gc>,
    raw: &'a raw::Mutator,
    world: &'static World,
    round: &'a Round<'a>,
    rng: &'a mut Rng,
    registers: &'a mut [Item<'gc>],
    handles: &'a mut Vec<Kept>,
    pins: &'a mut Vec<Pin>,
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

    /// Takes one of the phase's actions.
    pub fn step(&mut self) -> Outcome {
        match self.weighted(self.round.phase.actions()) {
            Action::Allocate => self.allocate(),
            Action::Litter => self.litter(),
            Action::Load => self.load(),
            Action::Store => self.store(),
            Action::Range => self.range(),
            Action::Race => self.race(),
            Action::Inspect => self.inspect(|_| true),
            Action::Hash => self.hash(),
            Action::UseCollection => self.use_collection(),
            Action::ReadWeak => self.inspect(Kind::is_weak),
            Action::Handle => self.handle(),
            Action::Pin => self.pin(),
            Action::Mail => self.mail(),
            Action::Finalize => self.finalize(),
            Action::DeclareExternal => self.declare_external(),
            Action::Shelve => self.shelve(),
            Action::Browse => self.browse(),
            Action::Reshelve => self.reshelve(),
            Action::Thin => self.thin(),
            Action::Abandon => self.abandon(),
        }
    }

    fn weighted<T: Copy>(&mut self, choices: &[(T, u32)]) -> T {
        let mut left = self.rng.u32(..choices.iter().map(|choice| choice.1).sum::<u32>());
        let is_chosen =
            |choice: &&(T, u32)| left.checked_sub(choice.1).map(|rest| left = rest).is_none();
        choices.iter().find(is_chosen).expect("the weights add up").0
    }

    fn one_in(&mut self, times: u32) -> bool {
        self.rng.u32(..times) == 0
    }

    /// Puts a reference in a register, which drops what was there.
    fn keep(&mut self, item: Item<'gc>) {
        if item.kind().is_some() {
            self.registers[self.rng.usize(..REGISTERS)] = item;
        }
    }

    /// Something to put in a slot: a register with any tag, or an immediate.
    fn any_value(&mut self) -> Item<'gc> {
        let item = self.registers[self.rng.usize(..REGISTERS)];
        match self.rng.u8(..8) {
            0 => Item::NULL,
            1 => Item::immediate(self.rng.u64(..), item.value),
            2 => item.tagged(self.rng.u8(..4)),
            _ => item,
        }
    }

    /// An object of a `wanted` kind: from a register or, if none has one, new.
    fn object(&mut self, wanted: fn(Kind) -> bool) -> Outcome<Item<'gc>> {
        let (before, after) = self.registers.split_at(self.rng.usize(..REGISTERS));
        if let Some(&item) = after.iter().chain(before).find(|item| item.kind().is_some_and(wanted))
        {
            return Ok(item);
        }
        let shape = std::iter::repeat_with(|| self.shape()).find(|shape| wanted(shape.kind));
        let item = self.create(shape.expect("the shapes have no end"))?;
        self.keep(item);
        Ok(item)
    }
}
