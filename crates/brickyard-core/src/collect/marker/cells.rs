//! The marker's fast path for bare objects, which is its neighbourhood loop with every word a candidate.

use super::follow::{BEHIND, MOST_LINES, Marker, WORK_PER_ALIKE, WORK_PER_MISS, WORK_PER_OBJECT};
use crate::heap::Slab;
use crate::memory::{Address, LINE, REGION_SIZE, WORD, prefetch};
use crate::object::{Object, Scan};

const NEARBY: usize = 64;

impl Marker<'_> {
    /// Marks `first`, a cell of `slab`, and what it reaches within its region.
    #[inline(always)]
    pub(super) fn mark_bare<const SHARED: bool>(&mut self, first: Object, slab: Slab) {
        match slab.scan() {
            // The sweep ignores the mark of a free cell.
            Scan::Never if self.found.log.is_none() => {
                let won = usize::from(self.marks.claim::<SHARED>(first.start(), WORD));
                self.found.objects += won;
                self.found.bytes += won * slab.cell_size();
                self.found.work += WORK_PER_OBJECT;
            }
            _ if !slab.holds(first) => {}
            scan if scan == Scan::Custom
                || self.found.log.is_some()
                || self.is_in_snapshot(scan) =>
            {
                self.mark_any::<SHARED>(first)
            }
            Scan::Conservative => self.mark_cells::<SHARED, true>(first),
            _ => self.mark_cells::<SHARED, false>(first),
        }
    }

    /// Scanning an ambiguous word twice does no harm, so the marks can be gathered.
    #[inline(never)]
    fn mark_cells<const SHARED: bool, const HAS_CARDS: bool>(&mut self, first: Object) {
        let (space, region) = (self.space, first.address().region());
        let (slabs, heap) = (space.slabs.of_region(region), space.span);
        let mut marks = self.marks.of_region(region).gather::<SHARED>(1);
        let (mut nearby, mut pending) = ([const { std::mem::MaybeUninit::uninit() }; NEARBY], 0);
        let (mut object, mut last_marked, mut bytes, mut is_upwards) = (first, first, 0, false);
        loop {
            let scan = || {
                let slab = slabs.at(object.address()).filter(|slab| slab.holds(object));
                let Some(size) = slab.map(Slab::cell_size) else { return false };
                (bytes, last_marked) = (bytes + size, object);
                if bytes > MOST_LINES * LINE {
                    let lead = if is_upwards { BEHIND } else { BEHIND.wrapping_neg() };
                    prefetch(Address::new(object.address().get().wrapping_add(lead)));
                }
                let before = pending;
                for slot in (0..size / WORD).map(|index| object.slot(index)) {
                    // SAFETY: the object has been reached, and this is one of its words.
                    let word = unsafe { slot.load() };
                    let address = word.address();
                    if address.get().wrapping_sub(heap.start.get()) >= heap.len() {
                        continue;
                    }
                    if address.get() ^ region.start().get() >= REGION_SIZE || pending == NEARBY {
                        self.follow_ambiguous(HAS_CARDS.then_some(slot), word);
                    } else if let Some(target) = slabs.at(address).and_then(|slab| {
                        slab.cell_at(address, |inside| space.conservative.allows_interior(inside))
                    }) {
                        prefetch(target.address());
                        is_upwards = target > object;
                        nearby[pending % NEARBY].write(target);
                        pending += 1;
                    }
                }
                // What was made after its holder was usually made from the first word on.
                if is_upwards && pending > before + 1 {
                    nearby.swap(before % NEARBY, (pending - 1) % NEARBY);
                }
                true
            };
            marks.offer(object.start(), scan);
            let Some(last) = pending.checked_sub(1) else { break };
            pending = last;
            // SAFETY: the entries below `pending` have been written.
            object = unsafe { nearby[last % NEARBY].assume_init() };
        }
        let objects = marks.finish();
        self.found.objects += objects;
        self.found.bytes += bytes;
        self.learn_neighbourhood(bytes, last_marked < first);
        self.found.work += WORK_PER_MISS + objects * WORK_PER_ALIKE + bytes / 2;
    }
}
