//! Background sweeping.
//!
//! The closing pause withdraws all of gen2's free memory and advances the sweep's number, which
//! makes every gen2 region unswept at once. Memory is offered again only after its region has been
//! swept, so nothing is allocated where a sweeper is at work. The sweeper leaves cards alone: one
//! over a dead object is cleared by the next collection that scans it.

use super::context::Context;
use crate::collect::remains::{Remains, sever};
use crate::heap::{Heaps, Inside, Space, Stability, Stopped, Swept};
use crate::memory::{REGION_SIZE, RegionId, Span};
use crate::mutator::DeathHook;
use crate::sync::{Mutex, lock};
use crate::tables::Descriptor;

const REGIONS_AT_ONCE: usize = 2;
/// In the units of marking work: reading a region's marks, and writing one gap.
const WORK_PER_REGION: usize = 4 << 10;
const WORK_PER_GAP: usize = 64;

#[derive(Default)]
struct Progress {
    unclaimed: Vec<Span>,
    sweepers: usize,
    work: usize,
    tally: Tally,
}

/// What a sweep has found.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// Bytes.
    pub freed: usize,
    /// Bytes in stable regions, and bytes that were in regions that are stable no more.
    pub stable: usize,
    pub disturbed: usize,
    /// Moving regions with much free memory.
    pub sparse: usize,
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.freed += other.freed;
        self.stable += other.stable;
        self.disturbed += other.disturbed;
        self.sparse += other.sparse;
    }

    /// Counts a region that has gone from `before` to `after` live bytes, and judges its stability.
    fn count(&mut self, space: &Space, region: RegionId, before: usize, after: usize) {
        let (info, freed) = (space.region(region), before.saturating_sub(after));
        let is_stable = after >= REGION_SIZE / 8 * 7 && freed <= REGION_SIZE / 64;
        self.freed += freed;
        match info.stability() {
            Stability::New => {}
            _ if is_stable => {
                self.stable += after;
                info.set_stability(Stability::Stable);
            }
            was => {
                self.disturbed += if was == Stability::Stable { before } else { 0 };
                info.set_stability(Stability::Watched);
            }
        }
    }
}

/// It has regions to sweep only once marking has closed.
#[derive(Default)]
pub struct Sweeping(Mutex<Progress>);

impl Sweeping {
    pub(super) fn start(&self, stopped: Stopped, heaps: &Heaps) {
        heaps.withdraw_gen2(stopped);
        heaps.space.begin_sweep(stopped);
        // Empty spans too: whoever claims the last one ends the cycle, even if no heap was ever used.
        *lock(&self.0) =
            Progress { unclaimed: heaps.supply.touched().collect(), ..Progress::default() };
    }

    /// Of the running sweep, or of the last.
    pub fn tally(&self) -> Tally {
        lock(&self.0).tally
    }

    pub fn work_done(&self) -> usize {
        lock(&self.0).work
    }

    /// Returns the work done and, if that ended the sweep, the bytes that the whole of it freed.
    pub(super) fn step(
        &self,
        _: Inside,
        context: Context,
        mut enough: impl FnMut(usize) -> bool,
    ) -> (usize, Option<usize>) {
        let heaps = context.heaps;
        let (mut work, mut tally) = (0, Tally::default());
        let mut sweep = lock(&self.0);
        if sweep.unclaimed.is_empty() {
            return (0, None);
        }
        sweep.sweepers += 1;
        while let Some(rest) = sweep.unclaimed.last_mut() {
            let claimed = rest.take_front((REGIONS_AT_ONCE * REGION_SIZE).min(rest.len()));
            sweep.unclaimed.pop_if(|rest| rest.is_empty());
            drop(sweep);
            for region in claimed.regions() {
                // SAFETY: marking has closed, and the claim gives us charge of the region.
                if let Some(swept) = unsafe { sweep_one(context, region, &mut tally) } {
                    work += WORK_PER_REGION + swept.touched * WORK_PER_GAP;
                }
            }
            let stop = enough(work);
            sweep = lock(&self.0);
            if stop {
                break;
            }
        }
        sweep.sweepers -= 1;
        sweep.work += work;
        sweep.tally.add(tally);
        let has_ended = sweep.unclaimed.is_empty() && sweep.sweepers == 0;
        if has_ended {
            heaps.supply.note_swept();
        }
        (work, has_ended.then_some(sweep.tally.freed))
    }

    pub(super) fn freeze(&self) -> impl Sized + '_ {
        lock(&self.0)
    }
}

/// Copies out a region's dead values, and returns how many hooks it had.
///
/// # Safety
/// Marking has closed, and the region awaits the sweep.
unsafe fn take_remains(context: Context, region: RegionId) -> usize {
    let (space, mut remains) = (&context.heaps.space, Remains::default());
    let overdue = context.clean_up.overdue().take_back(|all| all.take_region(region));
    let listed = lock(context.death_hooks).take_for_sweep(region);
    let mut hooks: Vec<_> = overdue.into_objects().map(DeathHook::for_drop).chain(listed).collect();
    let (count, marks) = (hooks.len(), &space.background_marks);
    // SAFETY: what is unmarked is dead, and has not been swept.
    hooks.retain(|&hook| unsafe {
        let stays = marks.is_marked(hook.object.start()) || !remains.add(hook);
        // With no memory for its copy, it waits for the next cycle.
        if stays && !marks.is_marked(hook.object.start()) {
            sever(hook.object, space.span);
            let bytes = hook.object.layout().bytes_to_mark(hook.object.size());
            marks.claim::<true>(hook.object.start(), bytes);
        }
        stays
    });
    if count != 0 {
        lock(context.death_hooks).refile(hooks);
        context.clean_up.drop_later(remains);
        context.heaps.supply.release_excess(space);
    }
    count
}

/// Sweeps a region if it needs it.
///
/// # Safety
/// Marking has closed, and the caller has charge of the region if it awaits the sweep.
unsafe fn sweep_one(context: Context, region: RegionId, tally: &mut Tally) -> Option<Swept> {
    let (heaps, space) = (context.heaps, &context.heaps.space);
    // The descriptor is read first: the inside of a run can be freed by another sweeper, and used
    // again, at any moment, but a new descriptor comes with a region that needs no sweep.
    let descriptor = space.map.get(region.start());
    if matches!(descriptor, Descriptor::Nothing | Descriptor::Back { .. })
        || !space.awaits_sweep(region)
    {
        return None;
    }
    let (marks, before) = (&space.background_marks, space.region(region).live());
    // SAFETY: marking is complete, so the unmarked are dead; and the region is on no list.
    let swept = unsafe {
        let hooks = take_remains(context, region);
        let swept = if space.marked_bytes(region, marks) == 0 {
            tally.count(space, region, before, 0);
            marks.clear(region.span());
            heaps.free(space.extent(region));
            Swept::default()
        } else {
            let swept = space.sweep_region(region, marks);
            tally.count(space, region, before, swept.live);
            let is_sparse = descriptor == Descriptor::Moving && swept.live < REGION_SIZE * 3 / 4;
            tally.sparse +=
                usize::from(is_sparse && space.youth.of(region.start()).batch().is_none());
            if heaps.supply.is_cramped() {
                heaps.source().hollow_out(region);
            }
            space.region(region).set_swept_in(space.sweep_number());
            heaps.offer(region);
            swept
        };
        Swept { touched: swept.touched + hooks, ..swept }
    };
    // Fillers in a chunk that was born marked count as live, so this must bear a region that grew.
    heaps.generations.grow(2, swept.live.wrapping_sub(before));
    Some(swept)
}
