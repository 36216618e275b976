//! The long-lived data, which all threads share.
//!
//! Each slot of the library starts a chain of shelves. A shelf is an array whose first cell is the
//! next shelf. Shelves never get into registers, so only the steps here change them.

use super::{Outcome, Stepper};
use crate::stress::check::Opened;
use crate::stress::create::Shape;
use crate::stress::link::Item;
use crate::stress::roots::LIBRARY_SLOTS;
use crate::stress::world::lock;

const SHELF_CELLS: usize = 48;

impl<'gc> Stepper<'_, 'gc> {
    fn library(&self) -> Outcome<Opened<'gc>> {
        Ok(self.world.open(self.round.shared.library.get(self.cx)?)?)
    }

    /// Fills a new shelf with objects that refer mostly to each other.
    pub(super) fn shelve(&mut self) -> Outcome {
        let mut items = vec![Item::NULL];
        while items.len() < SHELF_CELLS {
            let (shape, last) = (self.shape(), items[items.len() - 1]);
            let mut first = if shape.kind.is_weak() || self.one_in(3) { last } else { Item::NULL };
            items.push(if shape.kind.is_weak() && first.kind().is_none() || self.one_in(200) {
                self.create(shape)?
            } else {
                let next = || std::mem::replace(&mut first, Item::NULL);
                self.world.create(self.cx, self.raw, shape, last.value, next)?
            });
        }
        let mut items = items.into_iter();
        let next = || items.next().expect("there is one for each cell");
        let shelf = self.world.create(
            self.cx,
            self.raw,
            Shape::array(SHELF_CELLS),
            Item::NULL.value,
            next,
        )?;

        let slot = self.rng.usize(..LIBRARY_SLOTS);
        let older = self.write(&mut self.library()?, slot, shelf)?;
        self.write(&mut self.world.open(shelf)?, 0, older).map(drop)
    }

    /// Locks a shelf and picks a cell of it, unless the chain is empty.
    fn any_place(&mut self) -> Outcome<Option<(Opened<'gc>, usize)>> {
        let slot = self.rng.usize(..LIBRARY_SLOTS);
        let mut item = self.read(&mut self.library()?, slot)?;
        while item.kind().is_some() {
            let mut shelf = self.world.open(item)?;
            item = self.read(&mut shelf, 0)?;
            if item.kind().is_none() || self.one_in(3) {
                return Ok(Some((shelf, self.rng.usize(1..SHELF_CELLS))));
            }
        }
        Ok(None)
    }

    pub(super) fn browse(&mut self) -> Outcome {
        let Some((mut shelf, index)) = self.any_place()? else { return self.shelve() };
        self.read(&mut shelf, index).map(|item| self.keep(item))
    }

    /// Takes something off a shelf, and puts it on another, perhaps one that is marked already.
    pub(super) fn reshelve(&mut self) -> Outcome {
        let mut item = self.any_value();
        for _ in 0..2 {
            let Some((mut shelf, index)) = self.any_place()? else { break };
            item = self.write(&mut shelf, index, item)?;
        }
        self.keep(item);
        Ok(())
    }

    /// Empties most cells of one chain.
    pub(super) fn thin(&mut self) -> Outcome {
        let Some(slot) = self.round.next_chain() else { return Ok(()) };
        let mut item = self.read(&mut self.library()?, slot)?;
        while item.kind().is_some() {
            let mut shelf = self.world.open(item)?;
            // Shelves that were made together lie together: some regions end up sparse, others gappy.
            let spared = if shelf.stamp.serial() >> 12 & 1 == 0 { 12 } else { 2 };
            for index in 1..SHELF_CELLS {
                if !self.one_in(spared) {
                    self.write(&mut shelf, index, Item::NULL)?;
                }
            }
            item = self.read(&mut shelf, 0)?;
        }
        Ok(())
    }

    /// Lets go of one chain, and of all the other roots within reach.
    pub(super) fn abandon(&mut self) -> Outcome {
        self.registers.fill(Item::NULL);
        self.handles.clear();
        self.pins.clear();
        lock(&self.world.mailbox).clear();
        let Some(slot) = self.round.next_chain() else { return Ok(()) };
        self.exchange_on_board(slot, Item::NULL)?;
        self.write(&mut self.library()?, slot, Item::NULL).map(drop)
    }
}
