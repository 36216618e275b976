//! Reading and writing cells, through every form of the barrier.

use brickyard::Value;

use super::{Outcome, Stepper};
use crate::stress::check::Opened;
use crate::stress::conservative::store_plainly;
use crate::stress::link::Item;
use crate::stress::objects::{Kind, View};
use crate::stress::roots::take_off_board;
use crate::stress::tally::Count;
use crate::stress::world::lock;

/// Long enough to cross cards and bricks.
const LONGEST_RANGE: usize = 700;

impl<'gc> Stepper<'_, 'gc> {
    /// Locks an object and picks one of its cells, if it has any.
    fn any_cell(&mut self) -> Outcome<Option<(Opened<'gc>, usize)>> {
        let holder = self.world.open(self.object(Kind::has_cells)?)?;
        Ok(self.rng.choice(0..holder.view.len()).map(|index| (holder, index)))
    }

    pub(super) fn read(&self, holder: &mut Opened<'gc>, index: usize) -> Outcome<Item<'gc>> {
        Ok(holder.confirm(index, holder.view.cell(index).0.get())?)
    }

    /// Writes a cell in one of the three ways, and returns what it held.
    pub(super) fn write(
        &mut self,
        holder: &mut Opened<'gc>,
        index: usize,
        mut new: Item<'gc>,
    ) -> Outcome<Item<'gc>> {
        if holder.stamp.kind().is_conservative() {
            new = new.unambiguous();
            self.world.footprint.hold_target(new);
        }
        let (cx, cell, old) = (self.cx, holder.view.cell(index).0, self.read(holder, index)?);
        let stale = Value::from(i32::MIN);
        let is_right = match self.rng.u8(..4) {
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
            return Err(holder
                .fault(format_args!("an exchange in slot {index} went wrong"))
                .into());
        }
        holder.node().links[index] = new.link;
        self.world.tally.bump(Count::Stores);
        Ok(old)
    }

    pub(super) fn load(&mut self) -> Outcome {
        let Some((mut holder, index)) = self.any_cell()? else { return Ok(()) };
        self.read(&mut holder, index).map(|item| self.keep(item))
    }

    /// At times it keeps what it overwrote, of which a marker then learns only through the barrier.
    pub(super) fn store(&mut self) -> Outcome {
        let Some((mut holder, index)) = self.any_cell()? else { return Ok(()) };
        let new = self.any_value();
        let old = self.write(&mut holder, index, new)?;
        if self.rng.bool() {
            self.keep(old);
        }
        Ok(())
    }

    /// Fills part of an array, or copies to it from another or from itself.
    pub(super) fn range(&mut self) -> Outcome {
        let [to, from] = [(); 2].map(|()| self.object(|kind| kind == Kind::Array));
        let mut to = self.world.open(to?)?;
        let mut from = self.world.try_open(from?)?;
        let (View::Cells(target), View::Cells(source)) =
            (to.view, from.as_ref().unwrap_or(&to).view)
        else {
            unreachable!("arrays have plain cells");
        };
        let count = self.rng.usize(..=target.len().min(source.len()).min(LONGEST_RANGE));
        let [written, read] = [target, source].map(|cells| {
            let start = self.rng.usize(..=cells.len() - count);
            start..start + count
        });
        if let Some(index) = self.rng.choice(written.clone()) {
            self.read(&mut to, index).map(|overwritten| self.keep(overwritten))?;
        }
        if self.one_in(3) {
            let item = self.any_value();
            self.cx.fill(&target[written.clone()], item.value);
            to.node().links[written].fill(item.link);
        } else {
            self.cx.copy(&target[written.clone()], &source[read.clone()]);
            let links = from.as_mut().unwrap_or(&mut to).node().links[read].to_vec();
            to.node().links[written].copy_from_slice(&links);
        }
        self.world.tally.bump(Count::Ranges);
        Ok(())
    }

    /// Exchanges a value with a cell of the board, which other threads may be doing at that moment.
    pub(super) fn race(&mut self) -> Outcome {
        let (index, new) = (self.rng.usize(..), self.any_value());
        self.exchange_on_board(index, new).map(|old| self.keep(old))
    }

    pub(super) fn exchange_on_board(&mut self, index: usize, new: Item<'gc>) -> Outcome<Item<'gc>> {
        let board = self.round.shared.board.get(self.cx);
        let cell = &board[index % board.len()];
        *lock(&self.world.on_board).entry(new.link).or_default() += 1;
        let old = match self.rng.bool() {
            true => cell.swap(self.cx, new.value),
            false => loop {
                if let Ok(old) = cell.compare_exchange(self.cx, cell.get(), new.value) {
                    break old;
                }
            },
        };
        self.world.tally.bump(Count::Races);
        Ok(take_off_board(&mut lock(&self.world.on_board), old)?)
    }

    /// Compares the whole of an object, and keeps one thing that it holds, however weakly.
    pub(super) fn inspect(&mut self, wanted: fn(Kind) -> bool) -> Outcome {
        let object = self.world.open(self.object(wanted)?)?;
        let (is_weak, mut held) = (object.stamp.kind().is_weak(), Vec::new());
        object.compare(self.cx, |item| held.extend(item.kind().map(|_| item)))?;
        if let Some(item) = self.rng.choice(held) {
            self.world.tally.add(Count::Upgraded, is_weak.into());
            self.keep(item);
        }
        Ok(())
    }

    /// The hash is taken outside the lock, so that first hashes can race.
    pub(super) fn hash(&mut self) -> Outcome {
        let item = self.object(|_| true)?;
        let hash = self.cx.identity_hash(item.value.as_gc().expect("it is an object"));
        Ok(self.world.open(item)?.confirm_hash(hash)?)
    }
}
