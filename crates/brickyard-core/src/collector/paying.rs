//! What every slow path of allocation does: choosing a heap, taking memory from it, and paying for that.

use super::local::{Local, Shortfall, TRIES_FOR_ROOM};
use crate::collect::background::Stage;
use crate::control::{Engine, helper, room};
use crate::heap::{Inside, OutOfMemory};
use crate::memory::{REGION_SIZE, os};
use crate::object::Layout;
use crate::report::{Cause, Sample};

/// Takes memory from a heap, sweeping for it if a sweep is under way.
pub fn take<T>(
    local: &Local,
    inside: Inside,
    size: usize,
    take_from: impl Fn(usize) -> Result<T, OutOfMemory>,
) -> Result<T, OutOfMemory> {
    if !room::could_ever_hold(&local.engine, size) || local.engine.home.is_wiped() {
        local.news.note_failure(size);
        return Err(OutOfMemory);
    }
    loop {
        let was_sweeping = local.engine.background.stage() == Stage::Sweeping;
        match local.news.delayed(Cause::Paging, || take_from(home(local))) {
            Ok(taken) => return Ok(taken),
            // Other sweepers are inside too, and finish their step whatever is asked of them.
            Err(_) if was_sweeping => local.news.delayed(Cause::Room, || {
                if helper::help(inside, &local.engine, &local.thread, |_| true) == 0 {
                    std::thread::yield_now();
                }
            }),
            Err(_) => {
                local.news.note_failure(size);
                local.shortfall.set(Shortfall { bytes: size, tries: TRIES_FOR_ROOM });
                local.thread.gate.ask_attention();
                return Err(OutOfMemory);
            }
        }
    }
}

/// The heap of the core that we run on, unless that has had well over its share of gen0. With no gen0,
/// slabs come from the first heap and all else from the last: see `Paging::new`.
pub fn home(local: &Local) -> usize {
    if local.engine.settings.whole_only {
        return local.engine.settings.heaps - 1;
    }
    let (generations, budget) = (&local.engine.heaps.generations, &local.engine.budget);
    let active = budget.active_heaps();
    let (own, share) = (os::current_cpu() % active, budget.gen0_budget() / active);
    if generations.allocated_in(own) <= share + share / 4 {
        return own;
    }
    (0..active).min_by_key(|&heap| generations.allocated_in(heap)).unwrap_or(own)
}

/// Counts `bytes`, of which `used` are in use at once, and pays for them.
pub fn charge(local: &Local, inside: Inside, bytes: usize, used: usize) {
    let Engine { budget, heaps, settings, background, .. } = &*local.engine;
    let is_due = budget.charge(bytes, used) || budget.is_short(&heaps.supply) || settings.stress;
    if is_due || heaps.supply.due_trimming().is_some() {
        local.thread.gate.ask_attention();
    }
    if heaps.supply.warm_regions() < budget.warm_wanted() / REGION_SIZE {
        local
            .news
            .delayed(Cause::Paging, || heaps.supply.warm_one(inside, &heaps.space, home(local)));
    }
    if background.stage() != Stage::Idle {
        let assist = || helper::assist(inside, &local.engine, &local.thread, bytes);
        local.news.delayed(Cause::Assist, assist);
    }
}

#[inline]
pub fn sample(local: &Local, layout: &Layout, size: usize, progress: usize) {
    let Some(interval) = local.engine.settings.sample_interval else { return };
    let since = local.since_sample.get() + progress;
    local.since_sample.set(since % interval);
    if since >= interval {
        local.news.note_sample(Sample::new(layout.name(), size));
        local.thread.gate.ask_attention();
    }
}
