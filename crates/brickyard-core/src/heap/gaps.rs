//! Free lists in the moving space. A listed gap is a filler, with its links in its second word.

use super::gap_classes::{GAP_CLASSES, Links, MIN_GAP, gap_class};
use super::space::Space;
use crate::memory::{Address, LINE, REGION_SIZE, RegionId, Span, WORD, prefetch};
use crate::object::{Object, write_filler};
use std::sync::atomic::Ordering::Relaxed;

fn links_in(gap: Address) -> *mut Links {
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

    /// Unlinks about the smallest gap with room for `size`, in a region that the caller has charge of.
    #[inline]
    pub fn pop_gap(&self, region: RegionId, size: usize) -> Option<Span> {
        let (stacks, own) = (&self.region(region).gaps, gap_class(size));
        let smallest_from = |class: usize| {
            let classes = std::num::NonZero::new(stacks.classes() & u64::MAX << class)?;
            self.unlink(region, classes.trailing_zeros() as usize)
        };
        let gap = smallest_from(own)?;
        if gap.len() >= size {
            return Some(gap);
        }
        // SAFETY: it was listed. In the class below it blocks nothing, as it fits all that ask for it.
        unsafe { self.link(gap, own - 1) };
        smallest_from(own + 1)
    }

    #[inline]
    fn unlink(&self, region: RegionId, class: usize) -> Option<Span> {
        let info = self.region(region);
        let start = info.gaps.top(class).get(region, 0)?;
        // SAFETY: a listed gap is a filler with links.
        let (gap, rest) = unsafe { (Object::starting_at(start).span(), links_in(start).read()) };
        rest.get(region, 3).into_iter().for_each(prefetch);
        if let Some(soon) = rest.get(region, 1) {
            (0..gap.len().min(6 * LINE) + LINE).step_by(LINE).for_each(|at| prefetch(soon + at));
        }
        info.gaps.set_top(class, rest);
        info.usable.store((info.usable() - gap.len()) as u32, Relaxed);
        Some(gap)
    }

    /// # Safety
    /// It is a filler of at least that class, in a region that the caller has charge of.
    #[inline]
    unsafe fn link(&self, gap: Span, class: usize) {
        let info = self.region(gap.start.region());
        let rest = info.gaps.top(class);
        // SAFETY: a gap of any class has room for links.
        unsafe { links_in(gap.start).write(rest) };
        info.gaps.set_top(class, rest.behind(gap.start));
        info.usable.store((info.usable() + gap.len()) as u32, Relaxed);
    }

    /// Lists all but the last `bytes` of a gap again, and returns those. Its start keeps its entries
    /// in the tables, however long it is.
    ///
    /// # Safety
    /// It has just been popped, and that leaves at least [`MIN_GAP`].
    pub(super) unsafe fn cut_from_end(&self, gap: Span, bytes: usize) -> Span {
        let rest = Span::new(gap.start, gap.end - bytes);
        self.bricks.shorten(rest);
        // SAFETY: it is the start of a gap, in a region that the caller has charge of.
        unsafe {
            write_filler(rest);
            self.link(rest, gap_class(rest.len()));
        }
        Span::new(rest.end, gap.end)
    }

    /// For the verifier: says what is wrong with a region's lists, given its fillers in address order.
    pub fn check_gaps(&self, region: RegionId, fillers: &[Span]) -> Result<(), &'static str> {
        let (info, mut bytes) = (self.region(region), 0);
        for class in 0..GAP_CLASSES {
            let mut links = info.gaps.top(class);
            while let Some(start) = links.get(region, 0) {
                let index = fillers.binary_search_by_key(&start, |filler| filler.start);
                let gap = fillers[index.map_err(|_| "a listed gap is no filler")?];
                bytes += gap.len();
                if gap.len() < MIN_GAP || gap_class(gap.len()) < class || bytes > REGION_SIZE {
                    return Err("a gap is listed in too high a class, or twice");
                }
                // SAFETY: it is a filler with room for links.
                links = unsafe { links_in(start).read() };
            }
        }
        (bytes == info.usable()).then_some(()).ok_or("the listed gaps do not add up to its count")
    }

    /// Fills `gap` and, if it is worth it, lists it.
    ///
    /// # Safety
    /// As for [`Space::fill`], and the caller has charge of the region.
    #[inline]
    pub unsafe fn push_gap(&self, gap: Span) {
        // SAFETY: the caller's promise.
        unsafe {
            self.fill(gap);
            if gap.len() >= MIN_GAP {
                self.link(gap, gap_class(gap.len()));
            }
        }
    }
}

/// Rebuilds one region's gaps from the spans that stay, given in address order.
pub struct GapWriter<'a> {
    space: &'a Space,
    region: RegionId,
    at: Address,
    live: usize,
}

impl<'a> GapWriter<'a> {
    /// # Safety
    /// The caller has charge of this moving region, and will pass all that is live in it to `keep`.
    pub unsafe fn new(space: &'a Space, region: RegionId) -> Self {
        space.region(region).forget_gaps();
        Self { space, region, at: region.start(), live: 0 }
    }

    #[inline]
    pub fn keep(&mut self, live: Span) {
        // SAFETY: it lies between spans that stay, so by the promise to `new` it is dead.
        unsafe { self.space.push_gap(Span::new(self.at, live.start)) };
        self.live += live.len();
        self.at = live.end;
    }

    /// Returns the live bytes.
    pub fn finish(mut self) -> usize {
        self.keep(Span::sized(self.region.span().end, 0));
        self.space.region(self.region).live.store(self.live, Relaxed);
        self.live
    }
}
