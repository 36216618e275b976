//! Making room under the limit, by ever dearer means: a young collection, the running background
//! cycle, new cycles with their defragmentation, and last a blocking full compaction. Every caller
//! is outside every heap.

use super::engine::Engine;
use super::helper::finish_cycle;
use super::pressure::{let_clean_up_make_room, outwait_clean_up};
use super::request::{Request, pause_for, pause_then, pause_unless_claimed};
use super::shortage::{has_room, withheld};
use crate::collect::background::Stage;
use crate::heap::{OutOfMemory, Run};
use crate::policy::Reserve;
use crate::report::Reason;
use crate::sync::lock;
use crate::tables::Youth;

/// How often a thread starts again because others have taken the room that it waited for.
const MOST_ROUNDS: usize = 4;

pub fn could_ever_hold(engine: &Engine, size: usize) -> bool {
    let supply = &engine.heaps.supply;
    let could = || Run::footprint(size) <= supply.capacity().min(engine.settings.heap_span);
    could() || {
        supply.fit_limit_to_system();
        could()
    }
}

fn fits(engine: &Engine, needed: usize, spare: usize) -> bool {
    let supply = &engine.heaps.supply;
    has_room(supply, needed, withheld(&engine.budget, supply) + spare)
}

pub fn make_room(engine: &Engine, size: usize) -> Result<(), OutOfMemory> {
    if !could_ever_hold(engine, size) {
        return Err(OutOfMemory);
    }
    engine.heaps.supply.fit_limit_to_system();
    let needed = Run::footprint(size);
    let made = outwait_clean_up(engine, needed, || {
        if engine.budget.is_exhausted() && !fits(engine, needed, 0) {
            pause_for_room(engine, Request::Full(Reason::LastResort), needed)
        } else {
            restore_floor(engine, needed)
        }
    });
    made.then_some(()).ok_or(OutOfMemory)
}

/// Says whether the pause left room. Once it is over, other threads' garbage may fill that.
fn pause_for_room(engine: &Engine, request: Request, needed: usize) -> bool {
    let mut left_room = false;
    pause_then(engine, request, || left_room = fits(engine, needed, 0));
    left_room
}

/// Takes a run inside a full collection, for a thread whose room others keep taking.
pub fn seize_run(engine: &Engine, size: usize) -> Result<Run, OutOfMemory> {
    let mut run = Err(OutOfMemory);
    let seize = || run = Run::take(engine.heaps.source(), 0, size);
    pause_then(engine, Request::Full(Reason::LastResort), seize);
    run
}

/// Collects until `needed` bytes are free above the floor, or there is nothing more to try.
/// Says whether there was room for them at some moment.
pub fn restore_floor(engine: &Engine, needed: usize) -> bool {
    let Engine { budget, shortage, heaps, .. } = engine;
    heaps.supply.fit_limit_to_system();
    let_clean_up_make_room(engine);
    let (at_first, mut rounds) = (shortage.look(budget), 0);
    let enough = |spare: usize| {
        fits(engine, needed, budget.floor() + spare)
            || needed == 0 && shortage.had_last_resort_since(at_first)
    };
    loop {
        let mut seen = shortage.look(budget);
        seen.last_resorts = at_first.last_resorts;
        if collect_until(engine, enough) {
            return true;
        }
        rounds += 1;
        if rounds == MOST_ROUNDS || !shortage.was_outrun(budget, &heaps.supply, needed, seen) {
            return pause_for_room(engine, Request::LastResort { needed, seen }, needed);
        }
    }
}

/// Tries all but the last resort. `enough` is given the bytes that should be left to spare.
fn collect_until(engine: &Engine, enough: impl Fn(usize) -> bool) -> bool {
    if enough(0) {
        return true;
    }
    if engine.budget.is_whole() {
        // The last resort is the same collection, and is left out if another thread's has made room.
        return false;
    }
    // Counted in regions: a few bytes in each of several heaps can be what has used up the room.
    let has_young = || {
        [Youth::GEN0, Youth::GEN1].iter().any(|&it| engine.heaps.generations.young_regions(it) != 0)
    };
    if engine.background.stage() == Stage::Marking && has_young() {
        // That is far quicker than the rest of the cycle, and the pace is set anew.
        pause_unless_claimed(engine, || (!enough(0)).then_some(Request::Due));
    }
    finish_cycle(engine, engine.background.number(), || enough(0));
    defragment(engine, || enough(0));
    if !enough(0) && has_young() {
        pause_for(engine, Request::Young(Youth::GEN1, Reason::Allocation));
    }
    // Whole cycles that each gain next to nothing would go on for ever.
    let spare = Reserve::worthwhile(engine.heaps.supply.capacity());
    enough(0) || engine.settings.background && cycle_until(engine, || enough(spare))
}

/// Runs a new cycle, and a second to evacuate what the first found to be sparse. Says whether
/// that was `enough`. Other threads' cycles count, since opening one more would undo their batches.
fn cycle_until(engine: &Engine, enough: impl Fn() -> bool) -> bool {
    let background = &engine.background;
    let began = background.number();
    let mut first = began;
    loop {
        let cycle = background.number();
        finish_cycle(engine, cycle, &enough);
        defragment(engine, &enough);
        if enough() {
            return true;
        }
        // A partial cycle shows nothing about what a whole one could free.
        if engine.budget.was_partial() && cycle <= began + 2 {
            first = cycle;
        }
        if cycle == first || cycle == first + 1 && background.sweeping.tally().sparse > 1 {
            pause_for(engine, Request::OpenAfter(cycle));
        } else if background.number() == cycle || cycle > first + 2 {
            return false;
        }
    }
}

/// Sees to it that a cycle takes its snapshot after this call began.
pub fn open_fresh_cycle(engine: &Engine) {
    let earlier = {
        // A pause that is under way may have taken its roots without counting its cycle yet.
        let _between_pauses = lock(&engine.workshop);
        engine.background.number()
    };
    finish_cycle(engine, earlier, || false);
    // A new cycle would give these batches up, and so would each one after it.
    defragment(engine, || false);
    while engine.background.number() == earlier {
        pause_for(engine, Request::Open);
    }
}

fn defragment(engine: &Engine, enough: impl Fn() -> bool) {
    loop {
        let left = engine.batches.len();
        if enough() || !engine.can_defragment() {
            return;
        }
        pause_for(engine, Request::DefragmentFrom(left));
    }
}
