//! The slow path of the moving space: the next brick, chunk or gap.

use super::local::Local;
use super::paying::{charge, home, sample, take};
use crate::collect::background::Stage;
use crate::control::{Engine, helper};
use crate::heap::{GapOrder, Inside, Misfit, OutOfMemory};
use crate::memory::{Address, BRICK_SIZE, Span, WORD};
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
            refill_from_gen2(local, inside, size, largest - largest % WORD)?;
        } else {
            let chunk = take_chunk(local, inside, size, largest)?;
            bump.refill(&heaps.space, chunk);
            charge(local, inside, chunk.len(), size);
        }
    }
}

fn refill_from_gen2(
    local: &Local,
    inside: Inside,
    size: usize,
    most: usize,
) -> Result<(), OutOfMemory> {
    let (thread, heaps) = (&local.thread, &local.engine.heaps);
    let (space, list) = (&heaps.space, heaps.gaps(Youth::GEN2));
    let unused = thread.bump.put_back(space, &mut thread.buffers.borrow_mut().gaps);
    let take_gap = || {
        let order = GapOrder { size, least: size, most };
        thread.buffers.borrow_mut().gaps.take((space, list), || home(local), order)
    };
    let after_sweeping = |misfit| {
        let sweep = || helper::help(inside, &local.engine, thread, |_| list.bytes() != 0);
        let is_worth_it = list.bytes() == 0 && local.engine.background.stage() == Stage::Sweeping;
        let has_swept = is_worth_it && local.news.delayed(Cause::Assist, sweep) != 0;
        if has_swept { take_gap() } else { Err(misfit) }
    };
    // A cycle that looks ambiguous words up must be able to walk the regions of its snapshot.
    let is_walked = thread.barrier.marking.get() && space.conservative.is_read_in_cycle();
    let gap =
        if is_walked { Err(Misfit { share: most }) } else { take_gap().or_else(after_sweeping) };
    let chunk = gap.or_else(|misfit| take_chunk(local, inside, size, misfit.share))?;
    space.prepare_old_chunk(chunk, thread.barrier.marking.get());
    thread.bump.refill(space, chunk);
    // Gaps are too small to visit shared counters for each.
    local.uncharged.set((local.uncharged.get() + chunk.len()).saturating_sub(unused));
    if local.uncharged.get() >= most / 2 {
        heaps.generations.grow(2, thread.buffers.borrow_mut().gaps.settle());
        charge(local, inside, local.uncharged.take(), size);
    }
    Ok(())
}

fn take_chunk(
    local: &Local,
    inside: Inside,
    size: usize,
    largest: usize,
) -> Result<Span, OutOfMemory> {
    let is_first = local.thread.bump.cursor.get() == Address::default();
    let grown = if is_first { 0 } else { local.chunk_size.get() * 2 };
    local.chunk_size.set(grown.max(BRICK_SIZE).min(largest));
    let heaps = &local.engine.heaps;
    take(local, inside, size, |home| heaps.take_chunk(inside, home, size, local.chunk_size.get()))
}
