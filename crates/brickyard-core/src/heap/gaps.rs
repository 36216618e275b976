//! Free lists in the moving space. Each region links its own gaps through their second word, at first
//! in address order.

use super::space::Space;
use crate::memory::{Address, LINE, RegionId, Span, WORD, prefetch};
use crate::object::{Object, write_filler};
use std::sync::atomic::Ordering::Relaxed;

/// Few objects would fit a smaller gap. Those that are not listed are lost until a neighbour dies.
const MIN_GAP: usize = 32;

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
            // SAFETY: it is dead and not empty, and the filler needs only its first word.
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

    /// Cuts `size` bytes from the end of the first gap that has them, in a region that the caller has
    /// charge of. The rest of that gap is listed first, for the next such object.
    pub(super) fn cut_from_gap(&self, region: RegionId, size: usize) -> Option<Span> {
        let info = self.region(region);
        let (mut link, mut before, mut largest) = (info.first_gap.load(Relaxed), None, 0);
        while let Some(offset) = link.checked_sub(1) {
            let start = region.start() + offset as usize;
            // SAFETY: a listed gap is a filler with a link in its second word.
            let (gap, next) = unsafe { (Object::starting_at(start).span(), link_in(start).read()) };
            if gap.len() < size {
                (link, before, largest) = (next, Some(start), largest.max(gap.len()));
                continue;
            }
            let (rest, room) =
                (Span::new(start, gap.end - size), Span::new(gap.end - size, gap.end));
            // SAFETY: these are listed gaps, and the rest is the dead start of one.
            unsafe {
                match before {
                    Some(before) => link_in(before).write(next),
                    None => info.first_gap.store(next, Relaxed),
                }
                info.usable.fetch_sub(gap.len() as u32, Relaxed);
                if !rest.is_empty() {
                    write_filler(rest);
                    self.bricks.shorten(rest);
                    self.list_first(rest);
                }
            }
            return Some(room);
        }
        info.largest_gap.store(largest as u32, Relaxed);
        None
    }

    /// Fills `gap` and, if it is worth it, lists it first in its region.
    ///
    /// # Safety
    /// As for [`Space::fill`], and the caller has charge of the region.
    pub unsafe fn push_gap(&self, gap: Span) {
        // SAFETY: the caller's promise.
        unsafe {
            self.fill(gap);
            self.list_first(gap);
        }
    }

    /// # Safety
    /// It is a filler, in a region that the caller has charge of.
    unsafe fn list_first(&self, gap: Span) {
        if gap.len() >= MIN_GAP {
            let info = self.region(gap.start.region());
            // SAFETY: the gap has room for a link.
            unsafe { link_in(gap.start).write(info.first_gap.swap(link_to(gap.start), Relaxed)) };
            info.usable.fetch_add(gap.len() as u32, Relaxed);
            info.largest_gap.fetch_max(gap.len() as u32, Relaxed);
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
    largest: usize,
}

impl<'a> GapWriter<'a> {
    /// # Safety
    /// The caller has charge of this moving region, and will pass all that is live in it to `keep`.
    pub unsafe fn new(space: &'a Space, region: RegionId) -> Self {
        space.region(region).first_gap.store(0, Relaxed);
        Self {
            space,
            region,
            at: region.start(),
            last_listed: None,
            live: 0,
            usable: 0,
            largest: 0,
        }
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
            self.largest = self.largest.max(gap.len());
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
        info.largest_gap.store(self.largest as u32, Relaxed);
        self.live
    }
}
