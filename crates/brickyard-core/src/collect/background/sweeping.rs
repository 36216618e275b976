//! Background sweeping.
//!
//! The closing pause withdraws all of gen2's free memory and advances the sweep's number, which
//! makes every gen2 region unswept at once. Memory is offered again only after its region has been
//! swept, so nothing is allocated where a sweeper is at work. The sweeper leaves cards alone: one
//! over a dead object is cleared by the next collection that scans it.

use super::{Background, Stage, Step};
use crate::heap::{Space, Swept};
use crate::memory::{REGION_SIZE, RegionId, Span};
use crate::sync::lock;
use crate::tables::Descriptor;
use std::sync::atomic::Ordering::Relaxed;

const REGIONS_AT_ONCE: usize = 2;
/// In the units of marking work: reading a region's marks, and writing one gap.
const WORK_PER_REGION: usize = 4 << 10;
const WORK_PER_GAP: usize = 64;

#[derive(Default)]
pub struct Sweep {
    unclaimed: Vec<Span>,
    sweepers: usize,
    /// The moving regions that were found worth evacuating.
    sparse: Vec<RegionId>,
}

/// Whether evacuating a region gains much that filling its gaps would not.
fn is_wasteful(space: &Space, region: RegionId) -> bool {
    let info = space.region(region);
    info.live() < REGION_SIZE / 4 || info.live() + info.usable() < REGION_SIZE * 2 / 3
}

/// Gaps serve only promotions, so when whole regions run short, a smaller gain is worth having.
fn is_sparse(space: &Space, region: RegionId) -> bool {
    is_wasteful(space, region)
        || space.supply.is_scarce() && space.region(region).live() < REGION_SIZE * 3 / 4
}

impl Background {
    /// Called in the closing pause.
    pub fn start_sweep(&self, space: &Space) {
        space.gen2_gaps.clear();
        space.withdraw_blocks(false, true);
        space.sweep.fetch_add(1, Relaxed);
        // Empty spans too: whoever claims the last one ends the cycle, even if no heap was ever used.
        let unclaimed = space.heaps.iter().map(|heap| heap.touched()).collect();
        *lock(&self.sweep) = Sweep { unclaimed, ..Sweep::default() };
        self.set_stage(Stage::Sweeping);
    }

    pub fn has_sparse_regions(&self) -> bool {
        lock(&self.sweep).sparse.len() > 1
    }

    /// The regions that the last sweep found worth evacuating and that still are, sparsest first.
    /// Those that only scarcity makes so are taken as far as it takes to end it.
    pub fn take_sparse(&self, space: &Space) -> impl Iterator<Item = RegionId> {
        let mut lacking = (space.supply.capacity() / 7).saturating_sub(space.supply.free_bytes());
        std::mem::take(&mut lock(&self.sweep).sparse).into_iter().filter(move |&region| {
            let is_taken = is_wasteful(space, region) || lacking != 0 && is_sparse(space, region);
            if is_taken {
                lacking = lacking.saturating_sub(REGION_SIZE - space.region(region).live());
            }
            is_taken
        })
    }

    pub(super) unsafe fn sweep(
        &self,
        space: &Space,
        mut enough: impl FnMut(usize) -> bool,
    ) -> Step {
        let (mut step, mut freed, mut sparse) = (Step::default(), 0, Vec::new());
        let mut sweep = lock(&self.sweep);
        if sweep.unclaimed.is_empty() {
            return step;
        }
        sweep.sweepers += 1;
        while let Some(rest) = sweep.unclaimed.last_mut() {
            let claimed = rest.take_front((REGIONS_AT_ONCE * REGION_SIZE).min(rest.len()));
            sweep.unclaimed.pop_if(|rest| rest.is_empty());
            drop(sweep);
            for region in claimed.regions() {
                // SAFETY: the caller's promise, and the claim gives us charge of the region.
                if let Some((swept, gone)) = unsafe { sweep_one(space, region, &mut sparse) } {
                    step.work += WORK_PER_REGION + swept.touched * WORK_PER_GAP;
                    freed += gone;
                }
            }
            let stop = enough(step.work);
            sweep = lock(&self.sweep);
            if stop {
                break;
            }
        }
        sweep.sweepers -= 1;
        sweep.sparse.append(&mut sparse);
        let mut cycle = lock(&self.record);
        cycle.freed_bytes += freed;
        if sweep.unclaimed.is_empty() && sweep.sweepers == 0 {
            sweep.sparse.sort_by_cached_key(|&region| space.region(region).live());
            cycle.sweep_time = cycle.start.elapsed().saturating_sub(cycle.mark_time);
            step.ended = Some(cycle.clone());
        }
        step
    }
}

/// Sweeps a region if it needs it, and also returns the bytes that died.
unsafe fn sweep_one(
    space: &Space,
    region: RegionId,
    sparse: &mut Vec<RegionId>,
) -> Option<(Swept, usize)> {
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
        if space.marked_bytes(region, marks) == 0 {
            marks.clear(region.span());
            space.free_regions(space.extent(region));
            Swept::default()
        } else {
            let swept = space.sweep_region(region, marks);
            if descriptor == Descriptor::Moving
                && is_sparse(space, region)
                && space.youth.of(region.start()).batch().is_none()
            {
                sparse.push(region);
            }
            space.region(region).set_swept_in(space.sweep.load(Relaxed));
            space.offer(region);
            swept
        }
    };
    // Fillers in a chunk that was born marked count as live, so this must bear a region that grew.
    space.generation_bytes[2].fetch_add(swept.live.wrapping_sub(before), Relaxed);
    Some((swept, before.saturating_sub(swept.live)))
}
