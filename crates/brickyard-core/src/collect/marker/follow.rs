//! Marking any one object, and following its slots.

use crate::collect::findings::{Findings, Task};
use crate::heap::{Space, Walk, settled};
use crate::memory::{Address, BRICK_SIZE, LINE, RegionId, Span};
use crate::object::{Kind, Layout, MAX_MOVING_SIZE, Object, Refs, Scan, Slot, Word, for_each_bit};
use crate::tables::{Descriptor, MarkBits, Youth};
use std::sync::atomic::Ordering::Relaxed;

/// Large objects are scanned in pieces of this size, which workers can share.
const PIECE: usize = 16 << 10;
/// The tag of a task that is such a piece. A task with no tag is an object.
pub(super) const PIECE_TAG: usize = 1;
/// The tag of a task that is a settled region, whose remembered bricks are roots.
pub const REMEMBERED_TAG: usize = 2;
/// The tag of a task that is a region with pending objects.
pub(super) const PENDING_TAG: usize = 3;
/// Work is counted in bytes scanned, and reaching an object counts as this many.
pub const WORK_PER_OBJECT: usize = 32;
/// The work of reaching an object from afar, which probably missed the cache.
pub(super) const WORK_PER_MISS: usize = 64;
/// The work of an object whose mark is gathered with others.
pub(super) const WORK_PER_ALIKE: usize = 12;
/// The most cache lines that are fetched ahead for one neighbourhood.
pub(super) const MOST_LINES: usize = 8;
/// Taking the last slot first works down through a large neighbourhood, whether it was built from
/// the root or from the leaves; but in jumps that the processor does not foresee.
pub(super) const BEHIND: usize = 2048;

/// What a marker follows and what it notes.
#[derive(Clone, Copy)]
pub struct Scope {
    pub oldest: Youth,
    pub youngest: Youth,
    /// Slots are noted if they refer to another region that is at least this young.
    pub note_from: Option<Youth>,
}

/// Its stack holds only objects that roots or live objects refer to, and cells of slabs, which may be
/// free. While its `Walk` lasts they stay in place. That is what makes its accesses sound.
pub struct Marker<'a> {
    pub space: &'a Space,
    walk: Walk<'a>,
    pub(super) marks: &'a MarkBits,
    scope: Scope,
    /// In the background: what conservative objects referred to at the snapshot, by holder.
    snapshot: Option<&'a [(Object, Object)]>,
    pub found: &'a mut Findings,
}

impl<'a> Marker<'a> {
    pub fn new(
        walk: Walk<'a>,
        scope: Scope,
        snapshot: Option<&'a [(Object, Object)]>,
        found: &'a mut Findings,
    ) -> Self {
        let space = walk.space;
        let marks = if snapshot.is_some() { &space.background_marks } else { &space.marks };
        Self { space, walk, marks, scope, snapshot, found }
    }

    #[inline(always)]
    pub(super) fn in_scope(&self, youth: Youth) -> bool {
        youth.within(self.scope.oldest, self.scope.youngest)
    }

    #[inline(always)]
    pub(super) fn is_noted(&self, youth: Youth) -> bool {
        self.scope.note_from.is_some_and(|from| youth >= from)
    }

    /// Bounds the noted slots. In the background they are dealt with after each step instead.
    #[inline]
    pub fn condense(&mut self) {
        if self.snapshot.is_none() {
            self.found.condense();
        }
    }

    pub fn pin(&mut self, object: Object) {
        if self.snapshot.is_none() && self.space.map.get(object.address()) == Descriptor::Moving {
            self.found.pins.push(object);
        }
    }

    /// Follows a precise slot, in which `word` was found.
    #[inline(always)]
    pub(super) fn follow_word(&mut self, slot: Slot, word: Word) {
        let youth = self.space.youth_of(word);
        if self.in_scope(youth) {
            self.found.stack.push(Object::referred_to_by(word).into());
        }
        if self.is_noted(youth) && word.address().region() != slot.address().region() {
            self.found.slots.push(slot);
        }
    }

    /// Follows an ambiguous word, from a slot that takes cards or from elsewhere.
    #[inline(always)]
    pub fn follow_ambiguous(&mut self, slot: Option<Slot>, word: Word) {
        let (space, address) = (self.space, word.address());
        let (youth, mut is_pinned) = (space.youth.of(address), false);
        if self.in_scope(youth) {
            let target = match space.slabs.at(address) {
                Some(slab) => slab.cell_at(address, |it| space.conservative.allows_interior(it)),
                None => self.resolve_with_header(word, &mut is_pinned),
            };
            let Some(target) = target else { return };
            self.found.stack.push(target.into());
        }
        // Even a full collection, which notes nothing else, may demote what is pinned.
        if let Some(slot) = slot
            && (is_pinned || self.is_noted(youth))
            && address.region() != slot.address().region()
        {
            self.found.ambiguous.push(slot);
        }
    }

    #[inline(never)]
    fn resolve_with_header(&mut self, word: Word, is_pinned: &mut bool) -> Option<Object> {
        if self.snapshot.is_some() {
            return self.walk.resolve_in_snapshot(word);
        }
        let (target, pins) = (self.walk.resolve(word)?, self.found.pins.len());
        self.pin(target);
        *is_pinned = self.found.pins.len() > pins;
        Some(target)
    }

    /// Whether this is the background, and its snapshot lists what such objects refer to.
    #[inline(always)]
    pub(super) fn is_in_snapshot(&self, scan: Scan) -> bool {
        self.snapshot.is_some()
            && (scan.is_unbarriered() || !self.space.conservative.is_read_in_cycle())
    }

    /// Learns how far one reference from afar has led in its region.
    #[inline(always)]
    pub(super) fn learn_neighbourhood(&mut self, bytes: usize, is_downwards: bool) {
        let reach = bytes.min(2 * MOST_LINES * LINE) as isize;
        let reach = if is_downwards { -reach } else { reach };
        self.found.neighbourhood += (reach - self.found.neighbourhood) / 8;
    }

    /// Traces from the part of an object, itself out of scope, that lies in `window`.
    #[inline]
    pub fn scan_from_outside(&mut self, object: Object, window: Span) {
        // SAFETY: the object has been reached, and stays in place.
        let layout = unsafe { self.space.describe(object) }.0;
        match layout.kind {
            Kind::Weak(_) => self.scan_weak(object, window),
            _ => self.follow_slots(object, layout, window),
        }
    }

    #[inline(never)]
    pub(super) fn mark_any<const SHARED: bool>(&mut self, object: Object) {
        if self.marks.is_marked(object.start()) {
            return;
        }
        // SAFETY: the object has been reached, and stays in place.
        let (layout, span) = unsafe { self.space.describe(object) };
        if !self.marks.claim::<SHARED>(object.start(), layout.bytes_to_mark(span.len())) {
            return;
        }
        self.found.objects += 1;
        self.found.bytes += span.len();
        self.found.work += WORK_PER_OBJECT;
        if let Some(log) = &mut self.found.log {
            log.push(object);
        }
        if !matches!(
            (layout.kind, &layout.head, &layout.item),
            (Kind::Array, Refs::None, Refs::None)
        ) {
            self.scan(object, layout, span);
        }
    }

    #[inline(never)]
    fn scan(&mut self, object: Object, layout: &Layout, whole: Span) {
        let is_divisible = !matches!(layout.kind, Kind::Record | Kind::Untyped(Scan::Custom));
        match (layout.kind, self.snapshot) {
            (Kind::Weak(_), _) => self.scan_weak(object, whole),
            (Kind::Untyped(Scan::Never), _) => {}
            (Kind::Untyped(scan), Some(edges)) if self.is_in_snapshot(scan) => {
                let own = &edges[edges.partition_point(|&(holder, _)| holder < object)..];
                let own = own.iter().take_while(|&&(holder, _)| holder == object);
                self.found.stack.extend(own.map(|&(_, target)| Task::from(target)));
            }
            _ if whole.len() > MAX_MOVING_SIZE && is_divisible => {
                let starts = (object.address().get()..whole.end.get()).step_by(PIECE);
                self.found
                    .stack
                    .extend(starts.rev().map(|start| Task::new(Address::new(start), PIECE_TAG)));
            }
            _ => {
                self.found.work += whole.len();
                self.follow_slots(object, layout, whole);
            }
        }
    }

    fn scan_weak(&mut self, object: Object, window: Span) {
        // SAFETY: the object is weak, has been reached, and stays in place.
        unsafe {
            if let Some(link) = self.found.list_weak(object, window) {
                self.follow_word(link, link.load());
            }
        }
    }

    #[inline(never)]
    pub(super) fn scan_piece(&mut self, start: Address) {
        let object = self.walk.object_at(start).expect("a piece lies in its object");
        self.found.work += PIECE;
        self.scan_from_outside(object, Span::sized(start, PIECE));
    }

    /// Only pauses write the word besides, and none runs beside a step.
    #[inline(never)]
    pub(super) fn scan_remembered(&mut self, region: RegionId) {
        let (space, walk, mut kept) = (self.space, self.walk, 0);
        for_each_bit(space.region(region).remembered.load(Relaxed), |brick| {
            let window = Span::sized(region.start() + brick * BRICK_SIZE, BRICK_SIZE);
            self.found.work += BRICK_SIZE / 2;
            // SAFETY: the walk gives only objects, and nothing in a settled region is freed.
            walk.objects_over(window, |object| unsafe {
                let (is_weak, mut refers) = (matches!(object.layout().kind, Kind::Weak(_)), false);
                object.for_each_used_slot_in(
                    window,
                    #[inline(always)]
                    |slot, word| {
                        if !word.is_reference_within(region)
                            && space.youth_of(word) > Youth::SETTLED
                        {
                            refers = true;
                            if !is_weak || object.link_in(window) == Some(slot) {
                                self.follow_word(slot, word);
                            }
                        }
                    },
                );
                if refers {
                    kept |= settled::brick_bit(window.start);
                    self.found.weak.extend(is_weak.then_some(object));
                }
            });
        });
        space.region(region).remembered.store(kept, Relaxed);
    }

    #[inline(always)]
    fn follow_slots(&mut self, object: Object, layout: &Layout, window: Span) {
        // SAFETY: the object has been reached, and stays in place.
        unsafe {
            match layout.kind {
                Kind::Untyped(Scan::Never) => {}
                Kind::Untyped(_) => self.walk.for_each_candidate(
                    object,
                    window,
                    #[inline(always)]
                    |place, word| self.follow_ambiguous(place.carded(), word),
                ),
                _ => object.for_each_used_slot_in(
                    window,
                    #[inline(always)]
                    |slot, word| self.follow_word(slot, word),
                ),
            }
        }
    }
}
