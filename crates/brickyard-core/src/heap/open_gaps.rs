//! The regions whose gaps one mutator or worker is filling.
//!
//! Regions fall into tiers by their largest gap, and it has charge of one from each. An object that does
//! not fit behind the last goes to the lowest tier that has room for it, so large gaps are kept for the
//! objects that nothing else suits. Nor does such an object draw many after it away from the small gaps.

use super::gap_classes::gap_class;
use super::gap_list::GapList;
use super::space::Space;
use crate::memory::{RegionId, Span};
use std::sync::atomic::Ordering::Relaxed;

const fn ranks_from(bytes: usize) -> u64 {
    u64::MAX << gap_class(bytes)
}

/// The ranks in each tier.
const TIERS: [u64; 5] = [
    !ranks_from(128),
    ranks_from(128) & !ranks_from(512),
    ranks_from(512) & !ranks_from(2 << 10),
    ranks_from(2 << 10) & !ranks_from(8 << 10),
    ranks_from(8 << 10),
];
/// A gap is not cut to leave less than this.
const WORTH_CUTTING: usize = 512;
/// While small gaps go unused, the shares of larger ones double after this many takes.
const TAKES_PER_DOUBLING: u32 = 4;
const MOST_DOUBLINGS: u32 = 10;
const LEAST_SHARE: usize = 256;

/// Sizes are multiples of a word.
#[derive(Clone, Copy)]
pub struct GapOrder {
    /// The object that must fit.
    pub size: usize,
    /// A longer gap is cut down to something between these.
    pub least: usize,
    pub most: usize,
}

/// No gap suits the object. It should be given no more than `share` of other memory.
pub struct Misfit {
    pub share: usize,
}

#[derive(Default)]
pub struct OpenGaps {
    held: [Option<RegionId>; TIERS.len()],
    /// The tier that the last object went to, or their number if it was a misfit.
    last: usize,
    /// Takes since one went to a lower tier than the one before.
    unsuited: u32,
    /// Bytes that have been taken and not put back since `settle`. It may have wrapped.
    taken: usize,
}

impl OpenGaps {
    /// Hands over a gap, which counts as live from now on.
    #[inline]
    pub fn take(
        &mut self,
        (space, list): (&Space, &GapList),
        home: impl Fn() -> usize,
        order: GapOrder,
    ) -> Result<Span, Misfit> {
        self.refile_last(space, list);
        let (mut has_passed_some, mut found) = (false, None);
        let tier = (0..TIERS.len()).find(|&tier| {
            found = self.pop_in_tier((space, list), &home, tier, order.size);
            has_passed_some |=
                found.is_none() && (self.held[tier].is_some() || list.ranks() & TIERS[tier] != 0);
            found.is_some()
        });
        let tier = tier.unwrap_or(TIERS.len());
        self.unsuited = if tier < self.last { 0 } else { self.unsuited.saturating_add(1) };
        self.last = tier;
        let doublings = (self.unsuited / TAKES_PER_DOUBLING).min(MOST_DOUBLINGS);
        let share =
            if has_passed_some { order.size.max(LEAST_SHARE) << doublings } else { order.most };
        let share = share.min(order.most).max(order.size);
        match found {
            Some(gap) => Ok(self.hand_over(space, gap, share.max(order.least))),
            None => Err(Misfit { share }),
        }
    }

    #[inline]
    fn pop_in_tier(
        &mut self,
        (space, list): (&Space, &GapList),
        home: impl Fn() -> usize,
        tier: usize,
        size: usize,
    ) -> Option<Span> {
        let suiting = Some(TIERS[tier] & ranks_from(size)).filter(|&ranks| ranks != 0)?;
        self.held[tier].and_then(|region| space.pop_gap(region, size)).or_else(|| {
            let region = loop {
                let listed = std::num::NonZero::new(list.ranks() & suiting)?;
                // If the tier has regions that do not suit, its best will suit the next objects too.
                let is_any = suiting == TIERS[tier];
                let rank = if is_any { listed.trailing_zeros() } else { listed.ilog2() };
                if let Some(region) = list.pop(space, home(), rank as usize) {
                    break region;
                }
            };
            self.hold(space, list, tier, region);
            space.pop_gap(region, size)
        })
    }

    fn hold(&mut self, space: &Space, list: &GapList, tier: usize, region: RegionId) {
        self.held[tier].replace(region).into_iter().for_each(|other| list.offer(space, other));
    }

    /// The region that the last gap came from may belong in another tier by now.
    #[inline]
    fn refile_last(&mut self, space: &Space, list: &GapList) {
        let Some(region) = self.held.get(self.last).copied().flatten() else { return };
        let rank = space.region(region).gaps.rank().map_or(0, |rank| 1 << rank);
        if TIERS[self.last] & rank == 0 {
            self.held[self.last] = None;
            if let Some(tier) = TIERS.iter().position(|ranks| ranks & rank != 0) {
                self.hold(space, list, tier, region);
            }
        }
    }

    #[inline]
    fn hand_over(&mut self, space: &Space, mut gap: Span, wanted: usize) -> Span {
        if gap.len() >= wanted + WORTH_CUTTING {
            // SAFETY: both callers have just popped it.
            gap = unsafe { space.cut_from_end(gap, wanted) };
        }
        self.count(space, gap.start.region(), gap.len());
        gap
    }

    #[inline]
    fn count(&mut self, space: &Space, region: RegionId, bytes: usize) {
        let live = &space.region(region).live;
        live.store(live.load(Relaxed).wrapping_add(bytes), Relaxed);
        self.taken = self.taken.wrapping_add(bytes);
    }

    /// Takes charge of a region, and hands a misfit its share of that.
    ///
    /// # Safety
    /// The caller has just opened the region, for the list's generation.
    pub unsafe fn take_from_new(
        &mut self,
        (space, list): (&Space, &GapList),
        region: RegionId,
        misfit: Misfit,
    ) -> Span {
        self.last = TIERS.len() - 1;
        self.hold(space, list, self.last, region);
        space.region(region).live.store(0, Relaxed);
        if misfit.share < region.span().len() {
            // SAFETY: nothing is in it.
            unsafe { space.fill(region.span()) };
        }
        self.hand_over(space, region.span(), misfit.share)
    }

    pub fn is_in_use(&self) -> bool {
        self.last != 0 || self.unsuited != 0
    }

    /// Whether `rest` is in the region that the last gap came from.
    #[inline]
    pub fn has_lent(&self, rest: Span) -> bool {
        !rest.is_empty() && self.held.get(self.last) == Some(&Some(rest.start.region()))
    }

    /// # Safety
    /// It is empty, or the unused end of the last gap that was handed over.
    #[inline]
    pub unsafe fn put_back(&mut self, space: &Space, rest: Span) {
        if !rest.is_empty() {
            debug_assert!(self.has_lent(rest));
            self.count(space, rest.start.region(), rest.len().wrapping_neg());
            // SAFETY: it holds nothing, and we keep charge of its region until the next take.
            unsafe { space.push_gap(rest) };
        }
    }

    /// The bytes by which the generation has grown since the last call, which wrap if it has shrunk.
    pub fn settle(&mut self) -> usize {
        std::mem::take(&mut self.taken)
    }

    /// Offers its regions again, and settles.
    pub fn close(&mut self, space: &Space, list: &GapList) -> usize {
        self.held.into_iter().flatten().for_each(|region| list.offer(space, region));
        std::mem::take(self).taken
    }
}
