//! The marker's fast path for bare objects, which is its neighbourhood loop with every word a candidate.

use super::follow::{BEHIND, MOST_LINES, Marker, WORK_PER_ALIKE, WORK_PER_MISS, WORK_PER_OBJECT};
use crate::heap::{FIRST_BARE, SLAB_SIZE, Slab, Space};
use crate::memory::{Address, LINE, REGION_SIZE, Span, WORD, prefetch};
use crate::object::{HEADER, Object, Scan};
use crate::tables::GatheredMarks;
use std::mem::MaybeUninit;

const NEARBY: usize = 64;
/// After this many cells in a row that refer only into their own slab, more are expected.
const STREAK: usize = 4;

/// A stack of cells in one region.
type Nearby = [MaybeUninit<Object>; NEARBY];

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
        let (mut nearby, mut pending) = ([MaybeUninit::uninit(); NEARBY], 0);
        let (mut object, mut last_marked, mut bytes, mut is_upwards) = (first, first, 0, false);
        let mut streak = 0;
        loop {
            let scan = || {
                let Some(slab) = slabs.at(object.address()).filter(|slab| slab.holds(object))
                else {
                    return false;
                };
                (bytes, last_marked, streak) = (bytes + slab.cell_size(), object, streak + 1);
                if bytes > MOST_LINES * LINE {
                    fetch_ahead(object, is_upwards);
                }
                let before = pending;
                for slot in (0..slab.cell_size() / WORD).map(|index| object.slot(index)) {
                    // SAFETY: the object has been reached, and this is one of its words.
                    let word = unsafe { slot.load() };
                    let address = word.address();
                    if address.get().wrapping_sub(heap.start.get()) >= heap.len() {
                        continue;
                    }
                    streak = if address.get() ^ slab.start.get() < SLAB_SIZE { streak } else { 0 };
                    if address.get() ^ region.start().get() >= REGION_SIZE || pending == NEARBY {
                        self.follow_ambiguous(HAS_CARDS.then_some(slot), word);
                    } else if let Some(target) = slabs.at(address).and_then(|slab| {
                        slab.cell_at(address, |inside| space.conservative.allows_interior(inside))
                    }) {
                        prefetch(target.address());
                        nearby[pending % NEARBY].write(target);
                        pending += 1;
                    }
                }
                if pending > before {
                    // SAFETY: these entries have just been written.
                    let targets = unsafe { nearby[before..pending].assume_init_mut() };
                    is_upwards = put_nearest_last(object, targets) > object;
                }
                true
            };
            marks.offer(object.start(), scan);
            if streak >= STREAK
                && let Some(slab) = slabs.at(object.address())
            {
                let unrolled = match slab.cell_size() / WORD {
                    2 => Some(mark_in_slab::<SHARED, 2> as InSlab<SHARED>),
                    4 => Some(mark_in_slab::<SHARED, 4> as InSlab<SHARED>),
                    _ => None,
                };
                if let Some(unrolled) = unrolled {
                    let count;
                    // SAFETY: the entries below `pending` have been written, and have been reached.
                    (count, pending) =
                        unsafe { unrolled(space, slab, &mut marks, &mut nearby, pending) };
                    bytes += count * slab.cell_size();
                }
                streak = 0;
            }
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

#[inline(always)]
fn fetch_ahead(object: Object, is_upwards: bool) {
    let lead = if is_upwards { BEHIND } else { BEHIND.wrapping_neg() };
    prefetch(Address::new(object.address().get().wrapping_add(lead)));
}

/// Taking the nearest first goes through memory in order, however the holder was built. Returns that one.
#[inline(always)]
fn put_nearest_last(holder: Object, targets: &mut [Object]) -> Object {
    let distance = |target: Object| target.address().get().abs_diff(holder.address().get());
    if targets.len() > 1 && distance(targets[0]) < distance(targets[targets.len() - 1]) {
        targets.reverse();
    }
    targets[targets.len() - 1]
}

type InSlab<const SHARED: bool> =
    unsafe fn(&Space, Slab, &mut GatheredMarks<SHARED>, &mut Nearby, usize) -> (usize, usize);

/// Goes on for as long as the cells are in `slab` and refer only into it, as in most of a list or tree.
/// Returns how many it marked, and how many are left.
///
/// # Safety
/// The first `pending` of `nearby` are cells that have been reached. The slab's have `WORDS` words.
#[inline(never)]
unsafe fn mark_in_slab<const SHARED: bool, const WORDS: usize>(
    space: &Space,
    slab: Slab,
    marks: &mut GatheredMarks<SHARED>,
    nearby: &mut Nearby,
    mut pending: usize,
) -> (usize, usize) {
    const { assert!(FIRST_BARE.is_multiple_of(WORDS * WORD) && WORDS.is_power_of_two()) };
    let offset_in = |span: Span, address: Address| address.get().wrapping_sub(span.start.get());
    let (cells, heap) = (slab.cells(), space.span);
    let (cell_bytes, heap_bytes) = (cells.len(), heap.len());
    let (mut own, mut count) = (*marks, 0);
    while (1..=NEARBY + 1 - WORDS).contains(&pending) {
        let mut top = pending - 1;
        // SAFETY: the entries below `pending` have been written.
        let object = unsafe { nearby[top].assume_init() };
        let scan = || {
            if offset_in(cells, object.address()) >= cell_bytes || !slab.holds(object) {
                return false;
            }
            let first = top;
            for index in 0..WORDS {
                // SAFETY: the cell holds an object that has been reached, of so many words.
                let address = unsafe { object.slot(index).load() }.address();
                let inside = address.get() % (WORDS * WORD);
                if offset_in(cells, address) < cell_bytes {
                    if inside == 0 || space.conservative.allows_interior(inside) {
                        nearby[top].write(Object::starting_at(address - inside - HEADER));
                        top += 1;
                    }
                } else if offset_in(heap, address) < heap_bytes {
                    nearby[first].write(object);
                    return false;
                }
            }
            if top > first {
                // SAFETY: these entries have just been written.
                let targets = unsafe { nearby[first..top].assume_init_mut() };
                fetch_ahead(object, put_nearest_last(object, targets) > object);
            }
            count += 1;
            true
        };
        if !own.offer(object.start(), scan) {
            break;
        }
        pending = top;
    }
    *marks = own;
    (count, pending)
}
