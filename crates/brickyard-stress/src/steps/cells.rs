//! Reading and writing cells, through every form of the barrier.

use brickyard::Value;

use super::flips;
use super::stepper::{Outcome, Stepper};
use crate::block::store_plainly;
use crate::check::Opened;
use crate::kind::Kind;
use crate::link::Item;
use crate::lock::lock;
use crate::objects::View;
use crate::roots::take_off_board;
use crate::tally::Count;

/// Long enough to cross cards and bricks.
const LONGEST_RANGE: usize = 700;

/// Locks an object and picks one of its cells, if it has any.
fn any_cell<'gc>(stepper: &mut Stepper<'_, 'gc>) -> Outcome<Option<(Opened<'gc>, usize)>> {
    let holder = stepper.world.open(stepper.object(Kind::has_cells)?)?;
    Ok(stepper.rng.choice(0..holder.view.len()).map(|index| (holder, index)))
}

pub fn read<'gc>(holder: &mut Opened<'gc>, index: usize) -> Outcome<Item<'gc>> {
    Ok(holder.confirm(index, holder.view.read(index).0)?)
}

/// Writes a cell in one of the three ways, and returns what it held.
pub fn write<'gc>(
    stepper: &mut Stepper<'_, 'gc>,
    holder: &mut Opened<'gc>,
    index: usize,
    mut new: Item<'gc>,
) -> Outcome<Item<'gc>> {
    if holder.stamp.kind().is_conservative() {
        new = new.unambiguous();
        stepper.world.footprint.hold_target(new);
    }
    if let View::Flips(cells) = holder.view {
        return flips::write(stepper, holder, &cells[index], index, new);
    }
    let (cx, cell, old) = (stepper.cx, holder.view.cell(index).0, read(holder, index)?);
    let stale = Value::from(i32::MIN);
    let is_right = match stepper.rng.u8(..4) {
        _ if holder.stamp.kind() == Kind::Unbarriered => {
            store_plainly(cell, new.value);
            true
        }
        0 => cell.swap(cx, new.value) == old.value,
        1 => {
            cell.compare_exchange(cx, stale, stale) == Err(old.value)
                && cell.compare_exchange(cx, old.value, new.value) == Ok(old.value)
        }
        _ => {
            cell.set(cx, new.value);
            true
        }
    };
    if !is_right {
        return Err(holder.fault(format_args!("an exchange in slot {index} went wrong")).into());
    }
    holder.node().links[index] = new.link;
    stepper.world.tally.bump(Count::Stores);
    Ok(old)
}

pub fn load(stepper: &mut Stepper) -> Outcome {
    let Some((mut holder, index)) = any_cell(stepper)? else { return Ok(()) };
    read(&mut holder, index).map(|item| stepper.keep(item))
}

/// At times it keeps what it overwrote, of which a marker then learns only through the barrier.
pub fn store(stepper: &mut Stepper) -> Outcome {
    let Some((mut holder, index)) = any_cell(stepper)? else { return Ok(()) };
    let new = stepper.any_value();
    let old = write(stepper, &mut holder, index, new)?;
    if stepper.rng.bool() {
        stepper.keep(old);
    }
    Ok(())
}

/// Fills part of an array, or copies to it from another or from itself.
pub fn range(stepper: &mut Stepper) -> Outcome {
    let [to, from] = [(); 2].map(|()| stepper.object(|kind| kind == Kind::Array));
    let mut to = stepper.world.open(to?)?;
    let mut from = stepper.world.try_open(from?)?;
    let (View::Cells(target), View::Cells(source)) = (to.view, from.as_ref().unwrap_or(&to).view)
    else {
        unreachable!("arrays have plain cells");
    };
    let count = stepper.rng.usize(..=target.len().min(source.len()).min(LONGEST_RANGE));
    let [written, copied] = [target, source].map(|cells| {
        let start = stepper.rng.usize(..=cells.len() - count);
        start..start + count
    });
    if let Some(index) = stepper.rng.choice(written.clone()) {
        read(&mut to, index).map(|overwritten| stepper.keep(overwritten))?;
    }
    if stepper.one_in(3) {
        let item = stepper.any_value();
        stepper.cx.fill(&target[written.clone()], item.value);
        to.node().links[written].fill(item.link);
    } else {
        stepper.cx.copy(&target[written.clone()], &source[copied.clone()]);
        let links = from.as_mut().unwrap_or(&mut to).node().links[copied].to_vec();
        to.node().links[written].copy_from_slice(&links);
    }
    stepper.world.tally.bump(Count::Ranges);
    Ok(())
}

/// Exchanges a value with a cell of the board, which other threads may be doing at that moment.
pub fn race(stepper: &mut Stepper) -> Outcome {
    let (index, new) = (stepper.rng.usize(..), stepper.any_value());
    exchange_on_board(stepper, index, new).map(|old| stepper.keep(old))
}

pub fn exchange_on_board<'gc>(
    stepper: &mut Stepper<'_, 'gc>,
    index: usize,
    new: Item<'gc>,
) -> Outcome<Item<'gc>> {
    let board = stepper.round.shared.board.get(stepper.cx);
    let cell = &board[index % board.len()];
    *lock(&stepper.world.on_board).entry(new.link).or_default() += 1;
    let old = match stepper.rng.bool() {
        true => cell.swap(stepper.cx, new.value),
        false => loop {
            if let Ok(old) = cell.compare_exchange(stepper.cx, cell.get(), new.value) {
                break old;
            }
        },
    };
    stepper.world.tally.bump(Count::Races);
    Ok(take_off_board(&mut lock(&stepper.world.on_board), old)?)
}

/// Compares the whole of an object, and keeps one thing that it holds, however weakly.
pub fn inspect(stepper: &mut Stepper, wanted: fn(Kind) -> bool) -> Outcome {
    let object = stepper.world.open(stepper.object(wanted)?)?;
    let (is_weak, mut held) = (object.stamp.kind().is_weak(), Vec::new());
    object.compare(stepper.cx, |item| held.extend(item.kind().map(|_| item)))?;
    if let Some(item) = stepper.rng.choice(held) {
        stepper.world.tally.add(Count::Upgraded, is_weak.into());
        stepper.keep(item);
    }
    Ok(())
}

/// The hash is taken outside the lock, so that first hashes can race.
pub fn hash(stepper: &mut Stepper) -> Outcome {
    let item = stepper.object(|_| true)?;
    let hash = stepper.cx.identity_hash(item.value.as_gc().expect("it is an object"));
    Ok(stepper.world.open(item)?.confirm_hash(hash)?)
}
