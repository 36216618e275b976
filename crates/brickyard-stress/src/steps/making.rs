//! Objects of every kind and size, for the steps that need one.

use super::stepper::{Outcome, Stepper};
use crate::create::Shape;
use crate::kind::Kind;
use crate::link::Item;
use crate::objects::MOST_BYTES;
use crate::roots::REGISTERS;

const KINDS: &[(Kind, u32)] = &[
    (Kind::Tiny, 100),
    (Kind::Pair, 300),
    (Kind::Wide, 20),
    (Kind::Huge, 1),
    (Kind::Variant, 60),
    (Kind::Variants, 30),
    (Kind::Flips, 60),
    (Kind::Array, 100),
    (Kind::Table, 40),
    (Kind::Bytes, 200),
    (Kind::Line, 10),
    (Kind::Page, 2),
    (Kind::Owner, 30),
    (Kind::Vector, 10),
    (Kind::Map, 10),
    (Kind::WeakTable, 10),
    (Kind::ShortWeak, 25),
    (Kind::LongWeak, 25),
    (Kind::Tie, 25),
    (Kind::Conservative, 6),
    (Kind::Unbarriered, 3),
];

/// The most bytes of an array: a card, a brick, what can move, a size class, a run of regions.
const SIZES: &[(usize, u32)] =
    &[(64, 1000), (600, 1200), (5000, 200), (33 << 10, 12), (140 << 10, 2), (MOST_BYTES, 1)];

impl<'gc> Stepper<'_, 'gc> {
    pub fn shape(&mut self) -> Shape {
        let usual = self.round.usual_block().filter(|_| self.round.uses_fixed && !self.one_in(4));
        let kind = usual.unwrap_or_else(|| self.weighted(KINDS));
        if kind.never_moves() && !self.round.uses_fixed
            || kind.is_conservative() && !self.round.makes_conservative_blocks()
        {
            return self.shape();
        }
        let sizes = if self.round.uses_fixed { SIZES } else { &SIZES[..3] };
        let most = self.weighted(sizes).min(self.round.largest_object());
        let item_size = match kind {
            Kind::Bytes => 1,
            Kind::Array | Kind::Conservative | Kind::Unbarriered => 8,
            _ => 24,
        };
        let fixed = self.round.uses_fixed && self.one_in(if kind == Kind::Bytes { 64 } else { 16 });
        Shape { kind, len: self.rng.usize(..most) / item_size, fixed }
    }

    /// An object that refers to what is in the registers. A long array does so here and there.
    pub fn create(&mut self, shape: Shape) -> Outcome<Item<'gc>> {
        let mut key = match shape.kind.is_weak() {
            true => Some(self.object(|kind| !kind.is_weak())?.tagged(0)),
            false => None,
        };
        let Self { world, cx, raw, .. } = *self;
        let decoy = self.any_value().tagged(0).value;
        let rarity = 1 + shape.len as u32 / 8;
        let next = || match key.take() {
            Some(key) => key,
            None if self.one_in(rarity) => self.any_value(),
            None => Item::NULL,
        };
        Ok(world.create(cx, raw, shape, decoy, next)?)
    }

    /// An object of a `wanted` kind: from a register or, if none has one, new.
    pub fn object(&mut self, wanted: fn(Kind) -> bool) -> Outcome<Item<'gc>> {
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
