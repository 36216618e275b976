//! The slow path of the moving space: the next brick, chunk or gap.

use super::local::Local;
use super::paying::{charge, home, sample, take};
use crate::collect::background::Stage;
use crate::control::{Engine, helper};
use crate::heap::{Inside, OutOfMemory};
use crate::memory::{Address, BRICK_SIZE, Span};
use crate::object::{Layout, Object};
use crate::report::Cause;
use crate::tables::Youth;

/// A thread's chunks double up to this, so that one that allocates little takes little.
const LARGEST_CHUNK: usize = 64 << 10;

#[inline(never)]
#[cold]
pub fn reserve_moving(
    local: &Local,
    inside: Inside,
    layout: &Layout,
    size: usize,
) -> Result<Object, OutOfMemory> {
    let (bump, Engine { heaps, budget, .. }) = (&local.thread.bump, &*local.engine);
    loop {
        if let Some((start, opened)) =
            bump.allocate_in_chunk(&heaps.space, size, local.zeroing.get())
        {
            sample(local, layout, size, opened);
            return Ok(Object::starting_at(start));
        }
        // The more help a cycle needs, the more often it is asked for, and not the longer.
        let paid_in_a_slice = helper::DEBT_PER_CHUNK >> budget.assist_ratio().max(1).ilog2();
        let largest =
            (budget.gen0_budget() / 16).min(paid_in_a_slice).clamp(BRICK_SIZE, LARGEST_CHUNK);
        if heaps.generations.is_pretenuring() {
            if let Some(room) = refill_from_gen2(local, inside, size, largest)? {
                if local.zeroing.get() {
                    // SAFETY: the room is ours, and nothing is in it yet.
                    unsafe { room.start.as_ptr::<u8>().write_bytes(0, size) };
                }
                sample(local, layout, size, size);
                return Ok(Object::starting_at(room.start));
            }
        } else {
            let chunk = take_chunk(local, inside, size, largest)?;
            bump.refill(&heaps.space, chunk);
            charge(local, inside, chunk.len(), size);
        }
    }
}

/// Gives the thread a new chunk, or else returns room for the one object.
fn refill_from_gen2(
    local: &Local,
    inside: Inside,
    size: usize,
    largest: usize,
) -> Result<Option<Span>, OutOfMemory> {
    let (bump, heaps) = (&local.thread.bump, &local.engine.heaps);
    let open = |chunk: Span| {
        heaps.space.prepare_old_chunk(chunk, local.thread.barrier.marking.get());
        local.uncharged.set(local.uncharged.get() + chunk.len());
    };
    let next_gap = || {
        let leftovers = &mut local.thread.buffers.borrow_mut().leftovers;
        bump.next_gap((inside, heaps), leftovers, || home(local), (size, largest), open)
    };
    // A cycle that looks ambiguous words up must be able to walk the regions of its snapshot.
    let is_walked =
        local.thread.barrier.marking.get() && heaps.space.conservative.is_read_in_cycle();
    let gaps = || if is_walked { 0 } else { heaps.gaps(Youth::GEN2).bytes() };
    let after_sweeping = || {
        let sweep = || helper::help(inside, &local.engine, &local.thread, |_| gaps() != 0);
        let is_worth_it = gaps() == 0 && local.engine.background.stage() == Stage::Sweeping;
        (is_worth_it && local.news.delayed(Cause::Assist, sweep) != 0).then(next_gap)?
    };
    let gap = (!is_walked).then(|| next_gap().or_else(after_sweeping)).flatten();
    // An object that the gaps in hand do not suit does not draw many after it away from them.
    let is_misfit = gap.is_none() && gaps() != 0;
    let room = is_misfit.then(|| heaps.cut_gap(inside, home(local), size)).flatten();
    match (gap, room) {
        (Some(gap), _) => bump.refill(&heaps.space, gap),
        (_, Some(room)) => open(room),
        _ => {
            let chunk =
                take_chunk(local, inside, size, if is_misfit { BRICK_SIZE } else { largest })?;
            open(chunk);
            bump.refill(&heaps.space, chunk);
        }
    }
    // Gaps are too small to visit shared counters for each.
    if local.uncharged.get() >= largest / 2 {
        charge(local, inside, local.uncharged.take(), size);
    }
    Ok(room)
}

fn take_chunk(
    local: &Local,
    inside: Inside,
    size: usize,
    largest: usize,
) -> Result<Span, OutOfMemory> {
    let is_first = local.thread.bump.cursor.get() == Address::default();
    let grown = if is_first { 0 } else { local.chunk_size.get() * 2 };
    local.chunk_size.set(grown.clamp(BRICK_SIZE, largest));
    let heaps = &local.engine.heaps;
    take(local, inside, size, |home| heaps.take_chunk(inside, home, size, local.chunk_size.get()))
}
