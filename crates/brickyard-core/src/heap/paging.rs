//! Backing a heap's cold regions with memory: by huge pages, while the system supplies them quickly.
//!
//! A huge page is the cheapest memory to fault in and to use, unless the system must first compact
//! its own memory or ask a hypervisor for it. Then it is the dearest, and stalls its thread for
//! milliseconds. So after a slow one the heap takes small pages for a stretch; but not at first if
//! the program chases pointers, which gains the cost back in address translations. All of this is
//! advice, which changes no contents.

use crate::config::Settings;
use crate::memory::{Address, Span, os};
use crate::sync::{Mutex, lock};
use std::time::Duration;

pub const HUGE_PAGE: usize = 2 << 20;
/// About what the same memory costs in small pages.
const SLOW_HUGE_PAGE: Duration = Duration::from_millis(1);
/// How much of a heap waits for them all the same while its objects are scattered. The lowest regions
/// are used most, and the wait comes to a fraction of a second.
const WORTH_WAITING_FOR: usize = 128 << 20;
const SPARSE_START: usize = 32 << 20;
const SHORTEST_STRETCH: usize = 16 << 20;
const LONGEST_STRETCH: usize = 64 << 20;

pub struct Paging {
    /// All but the start of the heap, which is faulted in as it is used: a small program stays small.
    large: Span,
    huge_pages: bool,
    /// The start of the heap, up to its last hollow region, where they are refused for good.
    refused: Mutex<Span>,
    /// Where huge pages are refused for now. Locked only inside the heap, or in a pause.
    stretch: Mutex<Span>,
}

impl Paging {
    /// With no gen0, the first heap has the slabs, and its start holds those of a small program. The
    /// others have larger objects, which leave much of their first regions untouched.
    pub fn new(heap: Span, index: usize, settings: &Settings) -> Self {
        let small = match (settings.whole_only, index) {
            (false, _) => HUGE_PAGE,
            (true, 0) => 2 * HUGE_PAGE,
            (true, _) => SPARSE_START,
        };
        let large = Span::new(heap.start + small.min(heap.len()), heap.end);
        let huge_pages = settings.huge_pages;
        if huge_pages {
            os::advise_huge_pages(large, true);
        }
        let refused = Mutex::new(Span::sized(heap.start, 0));
        Self { large, huge_pages, refused, stretch: Mutex::default() }
    }

    /// Takes only small pages up to `end` from now on. The caller is inside the heap.
    pub fn refuse_huge_pages(&self, end: Address) {
        let refused = &mut *lock(&self.refused);
        if end > refused.end {
            refused.end = end.align_up(HUGE_PAGE).min(self.large.end);
            os::advise_huge_pages(*refused, false);
        }
    }

    /// Gives the advice again for a part that has been mapped anew.
    pub fn advise(&self, part: Span) {
        let large = self.large.start.clamp(part.start, part.end);
        os::advise_huge_pages(Span::new(part.start, large), false);
        os::advise_huge_pages(Span::new(large, part.end), self.huge_pages);
    }

    /// Backs a cold region with memory, which costs less than a fault for each page, unless it is
    /// at the start of the heap. Says whether it did.
    pub fn fault_in(&self, region: Span, is_scattered: bool) -> bool {
        if !self.large.contains(region.start) {
            return false;
        }
        // By the wall clock, being descheduled would look like a slow page.
        let began = os::thread_time();
        os::populate(region);
        if self.huge_pages {
            self.learn(region.start, os::thread_time().saturating_sub(began), is_scattered);
        }
        true
    }

    fn learn(&self, at: Address, took: Duration, is_scattered: bool) {
        let mut stretch = lock(&self.stretch);
        let next = next_stretch(self.large, *stretch, at, took, is_scattered);
        if next != *stretch {
            // The system may now merge those small pages at its leisure, and the mapping is one again.
            os::advise_huge_pages(std::mem::replace(&mut stretch, next), true);
            os::advise_huge_pages(next, false);
            os::advise_huge_pages(*lock(&self.refused), false);
        }
    }
}

/// The stretch of small pages, now that faulting in the region `at` has taken so long.
fn next_stretch(
    large: Span,
    stretch: Span,
    at: Address,
    took: Duration,
    is_scattered: bool,
) -> Span {
    if is_scattered && at - large.start < WORTH_WAITING_FOR {
        return Span::default();
    }
    if took < SLOW_HUGE_PAGE || stretch.contains(at) {
        return if at < stretch.end { stretch } else { Span::default() };
    }
    let start = at.align_down(HUGE_PAGE) + HUGE_PAGE;
    let length = (start - large.start).clamp(SHORTEST_STRETCH, LONGEST_STRETCH);
    Span::new(start, (start + length).min(large.end))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::REGION_SIZE;

    /// Grows a heap to 1 GiB. Returns how many of its 512 huge pages it used, and its last stretch.
    fn grow(is_scattered: bool, is_slow: impl Fn(usize) -> bool) -> (usize, Span) {
        let large = Span::sized(Address::new(1 << 40), 1 << 30);
        let (mut stretch, mut huge) = (Span::default(), 0);
        for offset in (0..large.len()).step_by(REGION_SIZE) {
            let at = large.start + offset;
            let is_huge = offset % HUGE_PAGE == 0 && !stretch.contains(at);
            let took = SLOW_HUGE_PAGE * u32::from(is_huge && is_slow(offset / HUGE_PAGE));
            huge += usize::from(is_huge);
            stretch = next_stretch(large, stretch, at, took, is_scattered);
            assert!(stretch.end <= large.end, "the advice reaches into another heap");
        }
        (huge, stretch)
    }

    #[test]
    fn huge_pages_are_used_only_while_they_come_quickly() {
        assert_eq!(grow(false, |_| false), (512, Span::default()));
        assert_eq!(grow(false, |page| page == 0), (512 - 8, Span::default()));
        // Pages 0, 9 and 20, and from page 42 on one before each longest stretch.
        assert_eq!(grow(false, |_| true).0, 3 + (42..512).step_by(33).len());
    }

    #[test]
    fn scattered_objects_wait_for_slow_huge_pages_but_only_so_far() {
        assert_eq!(grow(true, |_| true).0, 64 + (64..512).step_by(33).len());
    }
}
