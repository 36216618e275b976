//! The marker's fast path: small records and arrays that refer to each other within a region.

use super::follow::{BEHIND, MOST_LINES, Marker, WORK_PER_ALIKE, WORK_PER_MISS, WORK_PER_OBJECT};
use crate::memory::{Address, LINE, WORD, prefetch};
use crate::object::{HEADER, Kind, Layout, MAX_PLAIN_SIZE, Object, Word, for_each_bit};
use crate::tables::RegionMarks;
use std::mem::MaybeUninit;

const NEARBY: usize = 64;
/// After this many alike objects in a row, more are expected.
const STREAK: usize = 2;

/// A stack of references into one region.
type Nearby = [MaybeUninit<Word>; NEARBY];

impl Marker<'_> {
    /// Marks `object` and, depth first, what it reaches through plain objects in its own region.
    #[inline(always)]
    pub(super) fn mark_neighbourhood<const SHARED: bool>(&mut self, first: Object) {
        let (region, mut object) = (first.address().region(), first);
        let marks = self.marks.of_region(region);
        let (mut nearby, mut pending) = ([MaybeUninit::<Word>::uninit(); NEARBY], 0);
        let (mut objects, mut bytes, mut last_marked) = (0, 0, first);
        let (mut last_layout, mut streak, mut all_alike) = (Address::default(), 0, 0);
        loop {
            let (mut plain, mut is_other) = (None, false);
            // The header is read only after the mark, as an object that is born marked may have none yet.
            let claimed = marks.claim::<SHARED>(object.start(), || {
                // SAFETY: the object has been reached, and stays in place.
                let (layout, size) = unsafe { (object.layout(), object.size_by(object.layout())) };
                is_other = !layout.is_plain() || size > MAX_PLAIN_SIZE;
                plain = Some((layout, size));
                (!is_other).then(|| (size, u64::MAX >> (64 - size / WORD)))
            });
            if let (true, Some((layout, size))) = (claimed, plain) {
                (objects, bytes, last_marked) = (objects + 1, bytes + size, object);
                if bytes > MOST_LINES * LINE {
                    let lead = if object < first { BEHIND.wrapping_neg() } else { BEHIND };
                    prefetch(Address::new(object.address().get().wrapping_add(lead)));
                }
                streak = if last_layout == Address::from_ptr(layout) { streak + 1 } else { 1 };
                last_layout = Address::from_ptr(layout);
                for_each_bit(layout.plain_map(size), |index| {
                    let slot = object.slot(index);
                    // SAFETY: the layout names this slot.
                    let word = unsafe { slot.load() };
                    if word.is_reference_within(region) && pending < NEARBY {
                        prefetch(word.address() - HEADER);
                        nearby[pending].write(word);
                        pending += 1;
                    } else if word != Word::NULL {
                        self.follow_word(slot, word);
                        streak = 0;
                    }
                });
                if streak >= STREAK && pending != 0 && layout.kind == Kind::Simple {
                    let alike;
                    // SAFETY: the entries below `pending` have been written.
                    (alike, pending) =
                        unsafe { mark_alike::<SHARED>(marks, layout, &mut nearby, pending) };
                    (all_alike, bytes, streak) = (all_alike + alike, bytes + alike * size, 0);
                }
            } else if is_other {
                self.mark_any::<SHARED>(object);
            }
            let Some(last) = pending.checked_sub(1) else { break };
            pending = last;
            // SAFETY: the entries below `pending` have been written.
            object = Object::referred_to_by(unsafe { nearby[last % NEARBY].assume_init() });
        }
        self.found.objects += objects + all_alike;
        self.found.bytes += bytes;
        self.learn_neighbourhood(bytes, last_marked < first);
        self.found.work += WORK_PER_MISS + objects * WORK_PER_OBJECT + all_alike * WORK_PER_ALIKE;
    }
}

/// Goes on for as long as the objects have this simple layout and refer only into their own region,
/// as in most of a list or tree. They have no slot to note, so two threads may both scan one, and
/// their marks can be gathered. Returns how many it marked, and how many references are left.
///
/// # Safety
/// The first `pending` of `nearby`, at least one, refer to objects in the region of `marks`, which
/// stay in place.
#[inline(always)]
unsafe fn mark_alike<const SHARED: bool>(
    marks: RegionMarks,
    layout: &Layout,
    nearby: &mut Nearby,
    pending: usize,
) -> (usize, usize) {
    let unrolled = match layout.inline_map.count_ones() {
        _ if layout.size > 64 * WORD => return (0, pending),
        1 => mark_with_slots::<SHARED, 1>,
        2 => mark_with_slots::<SHARED, 2>,
        3 => mark_with_slots::<SHARED, 3>,
        4 => mark_with_slots::<SHARED, 4>,
        _ => return (0, pending),
    };
    // SAFETY: the caller's promise.
    unsafe { unrolled(marks, layout, nearby, pending) }
}

/// It calls nothing, so that all of its state stays in registers.
///
/// # Safety
/// As for [`mark_alike`], and the layout has `SLOTS` slots.
#[inline(never)]
unsafe fn mark_with_slots<const SHARED: bool, const SLOTS: usize>(
    marks: RegionMarks,
    layout: &Layout,
    nearby: &mut Nearby,
    mut pending: usize,
) -> (usize, usize) {
    let (mut slots, mut count) = ([0; SLOTS], 0);
    for_each_bit(layout.inline_map, |index| (slots[count], count) = (index, count + 1));
    let mut marks = marks.gather::<SHARED>(layout.word_bits);
    // SAFETY: there is at least one entry.
    let region = unsafe { nearby[0].assume_init() }.address().region();
    while (1..=NEARBY + 1 - SLOTS).contains(&pending) {
        let mut top = pending - 1;
        // SAFETY: the entries below `pending` have been written.
        let object = Object::referred_to_by(unsafe { nearby[top].assume_init() });
        let scan = || {
            // SAFETY: the entries refer to objects that stay in place.
            if unsafe { object.layout_address() } != Address::from_ptr(layout) {
                return false;
            }
            // SAFETY: its layout has these slots.
            let words = slots.map(|index| unsafe { object.slot(index).load() });
            if words.iter().fold(0, |all, word| all | word.get()) == 0 {
                return true;
            }
            prefetch(object.address() - BEHIND);
            for word in words {
                if word.is_reference_within(region) {
                    nearby[top].write(word);
                    top += 1;
                } else if word != Word::NULL {
                    nearby[pending - 1].write(object.address().into());
                    return false;
                }
            }
            true
        };
        if !marks.offer(object.start(), scan) {
            break;
        }
        pending = top;
    }
    (marks.finish(), pending)
}
