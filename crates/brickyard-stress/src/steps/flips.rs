//! Writing the cells that hold an enum.

use brickyard::GcCell;

use super::stepper::{Outcome, Stepper};
use crate::check::Opened;
use crate::link::{Item, Link, confirm};
use crate::objects::Flip;
use crate::tally::Count;

/// Writes `cell`, which is number `index` of its holder, in either variant. Returns what it held.
pub fn write<'gc>(
    stepper: &mut Stepper<'_, 'gc>,
    holder: &mut Opened<'gc>,
    cell: &GcCell<'gc, Flip<'gc>>,
    index: usize,
    new: Item<'gc>,
) -> Outcome<Item<'gc>> {
    let (old, decoy) = (holder.confirm(index, holder.view.read(index).0)?, holder.node().decoy);
    let is_left = stepper.rng.bool();
    cell.set(
        stepper.cx,
        if is_left { Flip::Left(new.value, decoy) } else { Flip::Right(decoy, new.value) },
    );
    holder.node().links[index] = new.link;
    stepper.world.tally.bump(Count::Flips);
    Ok(old)
}

/// Reads and writes the notice, with no lock of the oracle's. Half of one write would not agree
/// with half of another.
pub fn race(stepper: &mut Stepper) -> Outcome {
    let (notice, new) = (stepper.round.shared.notice.get(stepper.cx), stepper.any_value());
    let (value, link) = notice.get();
    notice.set(stepper.cx, (new.value, new.link.bits()));
    stepper.keep(confirm(value, Link::from_bits(link), "a `GcCell` that threads race on")?);
    stepper.world.tally.bump(Count::Flips);
    Ok(())
}
