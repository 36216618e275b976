//! Background sweeping.
//!
//! The closing pause withdraws all of gen2's free memory and advances the sweep's number, which
//! makes every gen2 region unswept at once. Memory is offered again only after its region has been
//! swept, so nothing is allocated where a sweeper is at work. The sweeper leaves cards alone: one
//! over a dead object is cleared by the next collection that scans it.

use super::context::Context;
use crate::collect::remains::Remains;
use crate::heap::{Heaps, Inside, Space, Stopped, Swept};
use crate::memory::{REGION_SIZE, RegionId, Span};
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
    freed: usize,
    /// The moving regions that were found worth evacuating.
    sparse: Vec<RegionId>,
}

/// Whether evacuating a region gains much that filling its gaps would not.
fn is_wasteful(space: &Space, region: RegionId) -> bool {
    let info = space.region(region);
    info.live() < REGION_SIZE / 4 || info.live() + info.usable() < REGION_SIZE * 2 / 3
}

/// Gaps serve only promotions, so when whole regions run short, a smaller gain is worth having.
fn is_sparse(heaps: &Heaps, region: RegionId) -> bool {
    is_wasteful(&heaps.space, region)
        || heaps.supply.is_scarce() && heaps.space.region(region).live() < REGION_SIZE * 3 / 4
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

    pub fn has_sparse_regions(&self) -> bool {
        lock(&self.0).sparse.len() > 1
    }

    /// The regions that the last sweep found worth evacuating and that still are, sparsest first.
    /// Those that only scarcity makes so are taken as far as it takes to end it.
    pub fn take_sparse(&self, heaps: &Heaps) -> impl Iterator<Item = RegionId> {
        let Heaps { space, supply, .. } = heaps;
        let mut lacking = (supply.capacity() / 7).saturating_sub(supply.free_bytes());
        std::mem::take(&mut lock(&self.0).sparse).into_iter().filter(move |&region| {
            let is_taken = is_wasteful(space, region) || lacking != 0 && is_sparse(heaps, region);
            if is_taken {
                lacking = lacking.saturating_sub(REGION_SIZE - space.region(region).live());
            }
            is_taken
        })
    }

    /// Returns the work done and, if that ended the sweep, the bytes that the whole of it freed.
    pub(super) fn step(
        &self,
        _: Inside,
        context: Context,
        mut enough: impl FnMut(usize) -> bool,
    ) -> (usize, Option<usize>) {
        let heaps = context.heaps;
        let (mut work, mut freed, mut sparse) = (0, 0, Vec::new());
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
                if let Some((swept, gone)) = unsafe { sweep_one(context, region, &mut sparse) } {
                    work += WORK_PER_REGION + swept.touched * WORK_PER_GAP;
                    freed += gone;
                }
            }
            let stop = enough(work);
            sweep = lock(&self.0);
            if stop {
                break;
            }
        }
        sweep.sweepers -= 1;
        sweep.sparse.append(&mut sparse);
        sweep.freed += freed;
        let has_ended = sweep.unclaimed.is_empty() && sweep.sweepers == 0;
        if has_ended {
            heaps.supply.note_swept();
            sweep.sparse.sort_by_cached_key(|&region| heaps.space.region(region).live());
        }
        (work, has_ended.then_some(sweep.freed))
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
    let mut hooks: Vec<_> = lock(context.death_hooks).take_for_sweep(region).collect();
    let count = hooks.len();
    for hook in hooks.extract_if(.., |hook| !space.background_marks.is_marked(hook.object.start()))
    {
        // SAFETY: it is unmarked, and so dead; and it has not been swept.
        unsafe { remains.add(hook) };
    }
    if count != 0 {
        lock(context.death_hooks).refile(hooks);
        context.clean_up.drop_later(remains);
        context.heaps.supply.release_excess(space);
    }
    count
}

/// Sweeps a region if it needs it, and also returns the bytes that died.
///
/// # Safety
/// Marking has closed, and the caller has charge of the region if it awaits the sweep.
unsafe fn sweep_one(
    context: Context,
    region: RegionId,
    sparse: &mut Vec<RegionId>,
) -> Option<(Swept, usize)> {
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
            marks.clear(region.span());
            heaps.free(space.extent(region));
            Swept::default()
        } else {
            let swept = space.sweep_region(region, marks);
            if descriptor == Descriptor::Moving
                && is_sparse(heaps, region)
                && space.youth.of(region.start()).batch().is_none()
            {
                sparse.push(region);
            }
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
    Some((swept, before.saturating_sub(swept.live)))
}
