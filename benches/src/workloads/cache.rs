//! `cache`: requests read, and sometimes replace, entries of one table that all threads share.

use std::iter;

use brickyard::{Cx, Field, Gc, OutOfMemory, Root, Trace};

use crate::team::{Stopped, Team};
use crate::worker::Worker;
use crate::{Params, Stalls};

const BATCH: u64 = 32;

#[derive(Trace)]
struct Entry<'gc> {
    key: u64,
    payload: Gc<'gc, [u8]>,
}

#[derive(Trace)]
struct Cell<'gc> {
    next: Option<Gc<'gc, Cell<'gc>>>,
    entry: Gc<'gc, Entry<'gc>>,
    value: u64,
}

type Slot<'gc> = Field<'gc, Entry<'gc>>;

#[inline]
fn fill<'gc>(cx: Cx<'gc>, slot: &Slot<'gc>, key: u64) -> Result<(), OutOfMemory> {
    let payload = cx.try_alloc_array(16 + (key % 241) as usize, |_| (key >> 8) as u8)?;
    slot.set(cx, Some(cx.try_alloc(Entry { key, payload })?));
    Ok(())
}

#[inline]
fn entry_in<'gc>(slot: &Slot<'gc>) -> Gc<'gc, Entry<'gc>> {
    slot.get().expect("a thread fills its slots first")
}

/// Builds and walks one request's list.
#[inline]
fn answer<'gc>(cx: Cx<'gc>, entry: Gc<'gc, Entry<'gc>>, request: u64) -> Result<u64, OutOfMemory> {
    let mut list = None;
    for k in 0..8 {
        list = Some(cx.try_alloc(Cell { next: list, entry, value: request.wrapping_add(k) })?);
    }
    let payload = entry.payload;
    let from_payload = payload.len() as u64 + u64::from(payload[payload.len() - 1]);
    let cells = iter::successors(list, |cell| cell.next);
    Ok(cells
        .fold(from_payload, |sum, cell| sum.wrapping_add(cell.value).wrapping_add(cell.entry.key)))
}

fn serve(
    worker: &mut Worker<'_>,
    table: &Root<[Slot<'static>]>,
    Params { threads, size, .. }: Params,
) -> Result<(), Stopped> {
    let slots = (size / threads) as u64;
    let index = worker.index;
    let own = move |k: u64| k as usize * threads + index;

    worker.repeat(slots, |cx, steps| {
        let table = &*table.get(cx);
        steps.resume(cx, |k, random| fill(cx, &table[own(k)], random.next()).map(|()| 0))
    })?;
    worker.operate(BATCH, |cx, steps| {
        let table = &*table.get(cx);
        steps.resume(cx, |_, random| {
            let request = random.next();
            let slot = &table[own(request % slots)];
            let sum = answer(cx, entry_in(slot), request)?;
            if (request >> 32).is_multiple_of(4) {
                fill(cx, slot, random.next())?;
            }
            Ok(sum)
        })
    })?;
    worker.data_is_live();
    worker.repeat(slots, |cx, steps| {
        let table = &*table.get(cx);
        steps.resume(cx, |k, _| Ok(entry_in(&table[own(k)]).key))
    })
}

pub(super) fn run(team: &Team<'_>) -> Result<(u64, Stalls), Stopped> {
    let table = team.main_worker().empty_array(team.params.size)?;
    team.parallel(|worker| serve(worker, &table, team.params))
}
