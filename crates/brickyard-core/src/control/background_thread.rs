//! The work of the collector's own thread. It works on the background cycle when a core is free,
//! collects on behalf of threads that cannot, and gives memory back after a delay. With nothing to do
//! it sleeps with no timer.

use super::due::attend;
use super::engine::Engine;
use super::helper::Helper;
use super::request::{Request, pause_for};
use super::room::make_room;
use crate::collect::background::Stage;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long it leaves a cycle to the mutators while they have every core.
const STANDBY: Duration = Duration::from_millis(4);
/// A program that has gone idle with a heap this large gets one cycle, in case much of it has died.
const IDLE_CYCLE_BYTES: usize = 32 << 20;

/// What is remembered from one tick of the timer to the next.
struct Housekeeping {
    last_tick: Instant,
    allocated: u64,
    /// The value of `allocated` at the last cycle that idleness brought about.
    collected_at: u64,
}

impl Housekeeping {
    /// Returns the time until the next tick, if there is any reason for one.
    fn tick(&mut self, engine: &Engine) -> Option<Duration> {
        let supply = &engine.heaps.supply;
        let delay = engine.settings.release_delay.max(Duration::from_millis(1));
        let allocated = engine.budget.allocated();
        let wants_cycle = engine.settings.background
            && allocated != self.collected_at
            && supply.used_bytes() >= IDLE_CYCLE_BYTES;
        if let Some(left) = delay.checked_sub(self.last_tick.elapsed()) {
            return Some(left);
        }
        self.last_tick = Instant::now();
        supply.release(&engine.heaps.space, supply.take_unneeded());
        let is_idle = std::mem::replace(&mut self.allocated, allocated) == allocated;
        if is_idle && wants_cycle {
            self.collected_at = allocated;
            pause_for(engine, Request::Open);
        }
        while is_idle && engine.can_defragment() && engine.budget.allocated() == allocated {
            pause_for(engine, Request::Defragment);
        }
        (!is_idle || wants_cycle || supply.warm_regions() != 0).then_some(delay)
    }
}

/// Has one more of the heaps' threads mark, until it runs dry or a pause wants it.
fn recruit(engine: &Arc<Engine>) {
    let shared = Arc::clone(engine);
    engine.workers.spawn(move || {
        let (marker, conductor) = (Helper::attach(&shared), &shared.conductor);
        while shared.background.marking.has_packets() && !conductor.is_ending() && marker.try_help()
        {
        }
        conductor.dismiss_recruit();
    });
}

pub fn conduct(engine: &Arc<Engine>) {
    let Engine { background, budget, conductor, .. } = &**engine;
    let me = Helper::attach(engine);
    let mut housekeeping =
        Housekeeping { last_tick: Instant::now(), allocated: 0, collected_at: 0 };
    while !conductor.is_ending() {
        engine.reporting.close_cycle_spans();
        match conductor.take_delegated() {
            Some(0) => _ = attend(engine),
            Some(bytes) => _ = make_room(engine, bytes),
            None => {}
        }
        if background.stage() == Stage::Idle {
            let next_tick = housekeeping.tick(engine);
            if background.stage() == Stage::Idle {
                conductor.sleep(next_tick);
            }
            continue;
        }
        // Taking a busy core would stall its mutator for a whole time slice, which its own short
        // assists do not. So we step in only if they have stopped allocating.
        let inside = engine.handshake.count(|member| member.as_ref().is_inside());
        let spare_cores = engine.settings.cpus.saturating_sub(inside);
        if spare_cores == 0 {
            let (allocated, paid) = (budget.allocated(), budget.time_paid());
            conductor.sleep(Some(STANDBY));
            if budget.allocated() - allocated >= 256 << 10
                || budget.time_paid() - paid >= STANDBY / 4
            {
                continue;
            }
        }
        let most_recruits = budget.active_heaps().min(spare_cores) / 2;
        if background.marking.has_packets() && conductor.enlist_recruit(most_recruits) {
            recruit(engine);
        }
        if !me.advance_cycle() {
            conductor.sleep(Some(Duration::from_micros(200)));
        }
    }
}
