//! The long-lived data, which all threads share.
//!
//! Each slot of the library starts a chain of shelves. A shelf is an array whose first cell is the
//! next shelf. Shelves never get into registers, so only the steps here change them.

use super::cells::{exchange_on_board, read, write};
use super::stepper::{Outcome, Stepper};
use crate::check::Opened;
use crate::create::Shape;
use crate::link::Item;
use crate::lock::lock;
use crate::roots::LIBRARY_SLOTS;

const SHELF_CELLS: usize = 48;

fn library<'gc>(stepper: &Stepper<'_, 'gc>) -> Outcome<Opened<'gc>> {
    Ok(stepper.world.open(stepper.round.shared.library.get(stepper.cx)?)?)
}

/// Fills a new shelf with objects that refer mostly to each other.
pub fn shelve(stepper: &mut Stepper) -> Outcome {
    let mut items = vec![Item::NULL];
    while items.len() < SHELF_CELLS {
        let (shape, last) = (stepper.shape(), items[items.len() - 1]);
        let mut first = if shape.kind.is_weak() || stepper.one_in(3) { last } else { Item::NULL };
        items.push(if shape.kind.is_weak() && first.kind().is_none() || stepper.one_in(200) {
            stepper.create(shape)?
        } else {
            let next = || std::mem::replace(&mut first, Item::NULL);
            stepper.world.create(stepper.cx, stepper.raw, shape, last.value, next)?
        });
    }
    let mut items = items.into_iter();
    let next = || items.next().expect("there is one for each cell");
    let shelf = stepper.world.create(
        stepper.cx,
        stepper.raw,
        Shape::array(SHELF_CELLS),
        Item::NULL.value,
        next,
    )?;

    let slot = stepper.rng.usize(..LIBRARY_SLOTS);
    let mut library = library(stepper)?;
    let older = write(stepper, &mut library, slot, shelf)?;
    drop(library);
    let mut shelf = stepper.world.open(shelf)?;
    write(stepper, &mut shelf, 0, older).map(drop)
}

/// Locks a shelf and picks a cell of it, unless the chain is empty.
fn any_place<'gc>(stepper: &mut Stepper<'_, 'gc>) -> Outcome<Option<(Opened<'gc>, usize)>> {
    let slot = stepper.rng.usize(..LIBRARY_SLOTS);
    let mut item = read(&mut library(stepper)?, slot)?;
    while item.kind().is_some() {
        let mut shelf = stepper.world.open(item)?;
        item = read(&mut shelf, 0)?;
        if item.kind().is_none() || stepper.one_in(3) {
            return Ok(Some((shelf, stepper.rng.usize(1..SHELF_CELLS))));
        }
    }
    Ok(None)
}

pub fn browse(stepper: &mut Stepper) -> Outcome {
    let Some((mut shelf, index)) = any_place(stepper)? else { return shelve(stepper) };
    read(&mut shelf, index).map(|item| stepper.keep(item))
}

/// Takes something off a shelf, and puts it on another, perhaps one that is marked already.
pub fn reshelve(stepper: &mut Stepper) -> Outcome {
    let mut item = stepper.any_value();
    for _ in 0..2 {
        let Some((mut shelf, index)) = any_place(stepper)? else { break };
        item = write(stepper, &mut shelf, index, item)?;
    }
    stepper.keep(item);
    Ok(())
}

/// Empties most cells of one chain.
pub fn thin(stepper: &mut Stepper) -> Outcome {
    let Some(slot) = stepper.round.next_chain() else { return Ok(()) };
    let mut item = read(&mut library(stepper)?, slot)?;
    while item.kind().is_some() {
        let mut shelf = stepper.world.open(item)?;
        // Shelves that were made together lie together: some regions end up sparse, others gappy.
        let spared = if shelf.stamp.serial() >> 12 & 1 == 0 { 12 } else { 2 };
        for index in 1..SHELF_CELLS {
            if !stepper.one_in(spared) {
                write(stepper, &mut shelf, index, Item::NULL)?;
            }
        }
        item = read(&mut shelf, 0)?;
    }
    Ok(())
}

/// Lets go of one chain, and of all the other roots within reach.
pub fn abandon(stepper: &mut Stepper) -> Outcome {
    stepper.registers.fill(Item::NULL);
    stepper.handles.clear();
    stepper.pins.clear();
    lock(&stepper.world.mailbox).clear();
    stepper
        .round
        .shared
        .notice
        .get(stepper.cx)
        .set(stepper.cx, (Item::NULL.value, Item::NULL.link.bits()));
    let Some(slot) = stepper.round.next_chain() else { return Ok(()) };
    exchange_on_board(stepper, slot, Item::NULL)?;
    let mut library = library(stepper)?;
    write(stepper, &mut library, slot, Item::NULL).map(drop)
}
