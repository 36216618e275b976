//! Keeping what a program has outside the heaps from outgrowing the limit or the pause goal: waiting
//! for clean-up that has fallen behind, and collecting before too many hooks and handles are young.

use super::backlog::Patience;
use super::engine::Engine;
use crate::collect::background::Stage;
use crate::policy::Reserve;
use crate::report::Cause;
use crate::sync::lock;
use crate::tables::Youth;

/// Each queue may hold an eighth of the limit, and at most this, before threads are slowed.
const MOST_HELD: usize = 64 << 20;
/// About the most that a young collection spends on one hook or handle, with its object.
const NANOS_EACH: u128 = 50;
const FEWEST_YOUNG: usize = 4096;
/// How often room is made again because clean-up has gone on, if that freed little or if it freed much.
const SMALL_RETRIES: usize = 2;
const MOST_RETRIES: usize = 10;

fn most_held(engine: &Engine) -> usize {
    (engine.heaps.supply.capacity() / 8).min(MOST_HELD)
}

pub fn is_clean_up_behind(engine: &Engine) -> bool {
    engine.finalization.held_bytes() > most_held(engine)
}

/// Has a thread that `made` some hooks wait for twice as many to be run, if clean-up is behind. So the
/// backlog shrinks, and other threads go on. Says if it waited. It is outside every heap.
pub fn slow_down(engine: &Engine, made: usize) -> Option<Cause> {
    let has_waited =
        made != 0 && engine.finalization.catch_up(Patience::Brief, most_held(engine), 2 * made);
    has_waited.then_some(Cause::Cleanup)
}

/// Whether the sweep should wait for the drops. Its copies take more memory before it frees any.
pub fn is_sweep_ahead(engine: &Engine) -> bool {
    engine.background.stage() == Stage::Sweeping
        && engine.finalization.dead_value_bytes() > engine.heaps.supply.capacity() / 8
}

/// Waits while it is. The caller is outside every heap.
pub fn hold_sweep_back(engine: &Engine) {
    if is_sweep_ahead(engine) {
        engine.finalization.catch_up(
            Patience::Brief,
            engine.heaps.supply.capacity() / 8,
            usize::MAX,
        );
    }
}

/// When memory is short, a smaller backlog is worth waiting for, and for longer: no collection can free
/// it, so the heap would count as full. The caller is outside every heap.
pub fn let_clean_up_make_room(engine: &Engine) {
    let supply = &engine.heaps.supply;
    if supply.free_bytes() <= engine.budget.floor() {
        engine.finalization.catch_up(
            Patience::Long,
            Reserve::worthwhile(supply.capacity()),
            usize::MAX,
        );
    }
}

/// Calls `make_room` until it finds room for `needed` bytes, or no clean-up is left that could help.
pub fn outwait_clean_up(engine: &Engine, needed: usize, make_room: impl Fn() -> bool) -> bool {
    let (finalization, capacity) = (&engine.finalization, engine.heaps.supply.capacity());
    for retries in 0..MOST_RETRIES {
        let done = finalization.done();
        if make_room() {
            return true;
        }
        let is_small = finalization.held_bytes() < Reserve::worthwhile(capacity);
        finalization.wait_for(needed + capacity / 8);
        if finalization.done() == done || is_small && retries >= SMALL_RETRIES {
            break;
        }
    }
    false
}

/// How many hooks, or handles, may be made between two collections, or may gather in gen1.
pub fn most_young(engine: &Engine) -> usize {
    let within_goal = engine.settings.pause_goal.as_nanos() / NANOS_EACH / 2;
    let most = usize::try_from(within_goal).ok().filter(|_| engine.settings.background);
    most.map_or(usize::MAX, |most| most.max(FEWEST_YOUNG))
}

/// Whether hooks, handles and resting roots call for a collection now, and whether the next should be of gen1.
pub fn young_work(engine: &Engine) -> (bool, Youth) {
    let (hooks, handles) = (lock(&engine.death_hooks).young(), engine.handles.young());
    let resting = engine.resting.young();
    let [new, in_gen1] =
        [0, 1].map(|age| hooks[age].max(handles[age]).max(resting[age]) >= most_young(engine));
    (new, if in_gen1 { Youth::GEN1 } else { Youth::GEN0 })
}
