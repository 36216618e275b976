//! Making objects of every kind and size, and garbage.

use brickyard::{Gc, Trace};

use super::{Outcome, Stepper};
use crate::stress::check::Fault;
use crate::stress::create::Shape;
use crate::stress::link::Item;
use crate::stress::objects::{Kind, MOST_BYTES};

/// The most that one step asks for at once.
pub const LARGEST_OBJECT: usize = MOST_BYTES;

const KINDS: &[(Kind, u32)] = &[
    (Kind::Tiny, 100),
    (Kind::Pair, 300),
    (Kind::Wide, 20),
    (Kind::Huge, 1),
    (Kind::Variant, 60),
    (Kind::Variants, 30),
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

/// Garbage that the shadow never hears of.
#[derive(Trace)]
struct Litter<'gc> {
    next: Option<Gc<'gc, Litter<'gc>>>,
    depth: [usize; 12],
}

impl<'gc> Stepper<'_, 'gc> {
    pub(super) fn shape(&mut self) -> Shape {
        let kind = self.weighted(KINDS);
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
    pub(super) fn create(&mut self, shape: Shape) -> Outcome<Item<'gc>> {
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

    pub(super) fn allocate(&mut self) -> Outcome {
        let shape = self.shape();
        self.create(shape).map(|item| self.keep(item))
    }

    pub(super) fn litter(&mut self) -> Outcome {
        let (mut list, len) = (None, self.rng.usize(..64));
        for depth in 0..len {
            list = Some(self.cx.try_alloc(Litter { next: list, depth: [depth; 12] })?);
        }
        let depths = std::iter::successors(list, |litter| litter.next).map(|litter| litter.depth);
        if !depths.eq((0..len).rev().map(|depth| [depth; 12])) {
            return Err(Fault::new("a list changed in the entry that made it").into());
        }
        Ok(())
    }
}
