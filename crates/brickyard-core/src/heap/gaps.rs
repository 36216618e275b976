//! Free lists in the moving space. Each region links its own gaps, in address order, through their
//! second word; a generation keeps a list of the regions that have enough of them.

use super::Space;
use crate::memory::{Address, LINE, REGION_SIZE, RegionId, Span, WORD, prefetch};
use crate::object::{Object, write_filler};
use crate::sync::{Mutex, lock};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// Visiting a gap costs a cache miss, which a smaller one does not repay.
pub const MIN_GAP: usize = 96;
const MIN_USABLE: usize = REGION_SIZE / 8;

fn link_to(gap: Address) -> u32 {
    gap.offset_in_region() as u32 + 1
}

fn link_in(gap: Address) -> *mut u32 {
    (gap + WORD).as_ptr()
}

impl Space {
    /// Makes `gap` walkable, without listing it.
    ///
    /// # Safety
    /// It lies in one moving region, holds nothing live, and ends where an object or gap starts.
    #[inline]
    pub unsafe fn fill(&self, gap: Span) {
        if !gap.is_empty() {
            // SAFETY: the caller's promise.
            unsafe {
                write_filler(gap);
                self.poison(Span::new(gap.start + WORD, gap.end));
            }
            self.bricks.cover(gap);
            self.card_starts.cover(gap);
        }
    }

    /// Unlinks the first listed gap of a region that the caller has charge of.
    pub fn pop_gap(&self, region: RegionId) -> Option<Span> {
        let info = self.region(region);
        let start = region.start() + (info.first_gap.load(Relaxed).checked_sub(1)? as usize);
        // SAFETY: a listed gap is a filler with a link in its second word.
        let (gap, next) = unsafe { (Object::starting_at(start).span(), link_in(start).read()) };
        if let Some(offset) = next.checked_sub(1) {
            // Its header is read next, and then it is written to.
            (0..4).for_each(|line| prefetch(region.start() + offset as usize + line * LINE));
        }
        info.first_gap.store(next, Relaxed);
        info.usable.store((info.usable() - gap.len()) as u32, Relaxed);
        Some(gap)
    }

    /// Fills `gap` and, if it is worth it, lists it first in its region.
    ///
    /// # Safety
    /// As for [`Space::fill`], and the caller has charge of the region.
    pub unsafe fn push_gap(&self, gap: Span) {
        // SAFETY: the caller's promise.
        unsafe { self.fill(gap) };
        if gap.len() >= MIN_GAP {
            let info = self.region(gap.start.region());
            // SAFETY: the gap has room for a link.
            unsafe { link_in(gap.start).write(info.first_gap.swap(link_to(gap.start), Relaxed)) };
            info.usable.fetch_add(gap.len() as u32, Relaxed);
        }
    }
}

/// Rebuilds one region's gaps from the spans that stay, given in address order.
pub struct GapWriter<'a> {
    space: &'a Space,
    region: RegionId,
    at: Address,
    last_listed: Option<Address>,
    live: usize,
    usable: usize,
}

impl<'a> GapWriter<'a> {
    /// # Safety
    /// The caller has charge of this moving region, and will pass all that is live in it to `keep`.
    pub unsafe fn new(space: &'a Space, region: RegionId) -> Self {
        space.region(region).first_gap.store(0, Relaxed);
        Self { space, region, at: region.start(), last_listed: None, live: 0, usable: 0 }
    }

    #[inline]
    pub fn keep(&mut self, live: Span) {
        let gap = Span::new(self.at, live.start);
        // SAFETY: it lies between spans that stay, so by the promise to `new` it is dead.
        unsafe { self.space.fill(gap) };
        if gap.len() >= MIN_GAP {
            // SAFETY: this gap and the last listed one have room for a link.
            unsafe {
                link_in(gap.start).write(0);
                match self.last_listed.replace(gap.start) {
                    Some(last) => link_in(last).write(link_to(gap.start)),
                    None => {
                        self.space.region(self.region).first_gap.store(link_to(gap.start), Relaxed)
                    }
                }
            }
            self.usable += gap.len();
        }
        self.live += live.len();
        self.at = live.end;
    }

    /// Returns the live bytes.
    pub fn finish(mut self) -> usize {
        self.keep(Span::sized(self.region.span().end, 0));
        let info = self.space.region(self.region);
        info.live.store(self.live, Relaxed);
        info.usable.store(self.usable as u32, Relaxed);
        self.live
    }
}

/// The regions of one generation whose gaps are waiting to be filled.
#[derive(Default)]
pub struct GapList {
    regions: Mutex<Vec<RegionId>>,
    bytes: AtomicUsize,
}

impl GapList {
    /// Lists the region if enough of it can be used.
    pub fn offer(&self, space: &Space, region: RegionId) {
        let usable = space.region(region).usable();
        if usable >= MIN_USABLE {
            let mut regions = lock(&self.regions);
            regions.push(region);
            self.bytes.fetch_add(usable, Relaxed);
        }
    }

    /// Gives the caller charge of a listed region.
    pub fn pop(&self, space: &Space) -> Option<RegionId> {
        let mut regions = lock(&self.regions);
        let region = regions.pop()?;
        self.bytes.fetch_sub(space.region(region).usable(), Relaxed);
        Some(region)
    }

    pub fn retain(&self, space: &Space, keep: impl Fn(RegionId) -> bool) {
        let mut regions = lock(&self.regions);
        regions.retain(|&region| keep(region));
        self.bytes
            .store(regions.iter().map(|&region| space.region(region).usable()).sum(), Relaxed);
    }

    pub fn clear(&self) {
        let mut regions = lock(&self.regions);
        regions.clear();
        self.bytes.store(0, Relaxed);
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }
}
