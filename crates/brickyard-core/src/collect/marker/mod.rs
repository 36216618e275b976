//! One worker's marking loop, for pauses and for the background cycle alike.
//!
//! The stack holds references that have not been looked at yet. Each passes through a short
//! prefetch ring, so that its header has arrived by the time that it is claimed and scanned.
//! Objects that were made together lie together, though, and for those the ring only gets in the
//! way of the processor's own prediction. So references within a region are followed at once.

mod neighbourhood;

use crate::heap::Space;
use crate::memory::{Address, LINE, Span, WORD, prefetch};
use crate::object::{Kind, MAX_MOVING_SIZE, Object, Refs, Scan, Slot, Word};
use crate::tables::{CardWord, Descriptor, MarkBits, Youth};

const RING: usize = 8;
/// The most cache lines that are fetched ahead for one neighbourhood.
const MOST_LINES: usize = 8;
/// Large objects are scanned in pieces of this size, which workers can share.
const PIECE: usize = 16 << 10;
/// Work is counted in bytes scanned, and reaching an object counts as this many.
pub const WORK_PER_OBJECT: usize = 32;

/// An object, or (with its low bit set) the piece of a marked large object that starts there.
#[derive(Clone, Copy, Default)]
pub struct Task(Address);

impl From<Object> for Task {
    #[inline(always)]
    fn from(object: Object) -> Self {
        Self(object.address())
    }
}

/// What a marker follows and what it notes.
#[derive(Clone, Copy)]
pub struct Scope {
    pub oldest: Youth,
    pub youngest: Youth,
    /// Slots are noted if they refer to another region that is at least this young.
    pub note_from: Option<Youth>,
}

#[derive(Default)]
pub struct Findings {
    pub stack: Vec<Task>,
    /// Precise slots that may need a new address or a card, so that no card is scanned twice.
    pub slots: Vec<Slot>,
    /// Conservative slots that may need a card.
    pub ambiguous: Vec<Slot>,
    pub pins: Vec<Object>,
    /// Weak objects that were reached; one that lies under two cards is here twice.
    pub weak: Vec<Object>,
    pub cards: Vec<CardWord>,
    /// While ephemerons are being resolved: the objects marked since this was last emptied.
    pub log: Option<Vec<Object>>,
    pub objects: usize,
    pub bytes: usize,
    pub work: usize,
    pub stolen: usize,
    /// The bytes that a reference from afar has recently led to in its region.
    neighbourhood: usize,
}

impl Findings {
    /// Empties the lists, keeping as much of their memory as a young collection is likely to want.
    pub fn reset(&mut self) {
        fn emptied<T>(list: &mut Vec<T>) -> Vec<T> {
            list.clear();
            list.shrink_to((2 << 20) / size_of::<T>());
            std::mem::take(list)
        }
        let (stack, slots, cards) =
            (emptied(&mut self.stack), emptied(&mut self.slots), emptied(&mut self.cards));
        *self = Self { stack, slots, cards, ..Self::default() };
    }
}

/// Its methods rely on the promise made to [`Marker::new`].
pub struct Marker<'a> {
    pub space: &'a Space,
    marks: &'a MarkBits,
    scope: Scope,
    /// In the background: what each unbarriered object referred to at the snapshot, by holder.
    snapshot: Option<&'a [(Object, Object)]>,
    pub found: &'a mut Findings,
}

impl<'a> Marker<'a> {
    /// # Safety
    /// While the marker lives, the regions in scope are walkable and their objects stay in place.
    /// Whatever it is given to trace is an object, or a slot of one.
    pub unsafe fn new(
        space: &'a Space,
        scope: Scope,
        snapshot: Option<&'a [(Object, Object)]>,
        found: &'a mut Findings,
    ) -> Self {
        let marks = if snapshot.is_some() { &space.background_marks } else { &space.marks };
        Self { space, marks, scope, snapshot, found }
    }

    #[inline(always)]
    fn in_scope(&self, youth: Youth) -> bool {
        youth.within(self.scope.oldest, self.scope.youngest)
    }

    #[inline(always)]
    fn is_noted(&self, youth: Youth) -> bool {
        self.scope.note_from.is_some_and(|from| youth >= from)
    }

    /// Whether `word` refers to an object in scope that has not been marked.
    pub fn is_unmarked(&self, word: Word) -> bool {
        self.in_scope(self.space.youth_of(word))
            && !self.marks.is_marked(Object::referred_to_by(word).start())
    }

    pub fn trace(&mut self, word: Word) {
        if self.is_unmarked(word) {
            self.found.stack.push(Object::referred_to_by(word).into());
        }
    }

    /// Notes a weak slot that has been left as it is.
    pub fn note(&mut self, slot: Slot) {
        // SAFETY: the promise to `new`.
        if self.is_noted(self.space.youth_of(unsafe { slot.load() })) {
            self.found.slots.push(slot);
        }
    }

    pub fn pin(&mut self, object: Object) {
        if self.snapshot.is_none() && self.space.map.get(object.address()) == Descriptor::Moving {
            self.found.pins.push(object);
        }
    }

    /// Follows a precise slot, in which `word` was found.
    #[inline(always)]
    fn follow_word(&mut self, slot: Slot, word: Word) {
        let youth = self.space.youth_of(word);
        if self.in_scope(youth) {
            self.found.stack.push(Object::referred_to_by(word).into());
        }
        if self.is_noted(youth) && word.address().region() != slot.address().region() {
            self.found.slots.push(slot);
        }
    }

    fn follow_ambiguous(&mut self, slot: Slot) {
        // SAFETY: the promise to `new`.
        let word = unsafe { slot.load() };
        let youth = self.space.youth.of(word.address());
        let pins = self.found.pins.len();
        if self.in_scope(youth) {
            // SAFETY: the promise to `new`.
            let Some(target) = (unsafe { self.space.resolve(word) }) else { return };
            self.found.stack.push(target.into());
            self.pin(target);
        }
        // Even a full collection, which notes nothing else, may demote what is pinned.
        let may_need_card = self.is_noted(youth) || self.found.pins.len() > pins;
        if may_need_card && word.address().region() != slot.address().region() {
            self.found.ambiguous.push(slot);
        }
    }

    /// Traces from the part of an object, itself out of scope, that lies in `window`.
    #[inline]
    pub fn scan_from_outside(&mut self, object: Object, window: Span) {
        // SAFETY: the promise to `new`.
        unsafe {
            let layout = object.layout();
            match layout.kind {
                Kind::Weak(_) => self.found.weak.push(object),
                _ if layout.is_conservative() => {
                    object.words_in(window).for_each(|slot| self.follow_ambiguous(slot));
                }
                _ => object.for_each_slot_in(
                    window,
                    #[inline(always)]
                    |slot| self.follow_word(slot, slot.load()),
                ),
            }
        }
    }

    /// Marks until the stack is empty or `quota` of work is done. `SHARED` is false only while no
    /// other thread marks.
    pub fn drain<const SHARED: bool>(&mut self, quota: usize) {
        let (mut ring, mut head, mut tail) = ([Task::default(); RING], 0usize, 0usize);
        // An object is usually made after what it refers to, so its neighbourhood lies before it.
        let lines = (self.found.neighbourhood / LINE).min(MOST_LINES) + 2;
        let enough = self.found.work.saturating_add(quota);
        while self.found.work < enough {
            while tail - head < RING {
                let Some(task) = self.found.stack.pop() else { break };
                (0..lines).for_each(|line| prefetch(task.0 + LINE / 2 - line * LINE));
                prefetch(self.marks.place_of(task.0));
                ring[tail % RING] = task;
                tail += 1;
            }
            if head == tail {
                break;
            }
            let Task(address) = ring[head % RING];
            head += 1;
            if address.get() & 1 != 0 {
                self.scan_piece(address - 1);
            } else if self.found.log.is_some() {
                self.mark_any::<SHARED>(Object::referred_to_by(address.into()));
            } else {
                self.mark_neighbourhood::<SHARED>(Object::referred_to_by(address.into()));
            }
        }
        self.found.stack.extend((head..tail).rev().map(|index| ring[index % RING]));
    }

    #[inline(never)]
    fn mark_any<const SHARED: bool>(&mut self, object: Object) {
        if self.marks.is_marked(object.start()) {
            return;
        }
        // SAFETY: the promise to `new`.
        let (layout, size) = unsafe { (object.layout(), object.size()) };
        // A large object is alone in its cell or run, so its first bit is enough.
        if !self
            .marks
            .claim::<SHARED>(object.start(), if size <= MAX_MOVING_SIZE { size } else { WORD })
        {
            return;
        }
        self.found.objects += 1;
        self.found.bytes += size;
        self.found.work += WORK_PER_OBJECT;
        if let Some(log) = &mut self.found.log {
            log.push(object);
        }
        if !matches!(
            (layout.kind, &layout.head, &layout.item),
            (Kind::Array, Refs::None, Refs::None)
        ) {
            self.scan(object, size);
        }
    }

    #[inline(never)]
    fn scan(&mut self, object: Object, size: usize) {
        // SAFETY: the promise to `new`.
        let layout = unsafe { object.layout() };
        let whole = Span::sized(object.start(), size);
        match (layout.kind, self.snapshot) {
            (Kind::Weak(_), _) => self.found.weak.push(object),
            (Kind::Untyped(Scan::Never), _) => {}
            (Kind::Untyped(Scan::Unbarriered), Some(edges)) => {
                let own = &edges[edges.partition_point(|&(holder, _)| holder < object)..];
                let own = own.iter().take_while(|&&(holder, _)| holder == object);
                self.found.stack.extend(own.map(|&(_, target)| Task::from(target)));
            }
            _ if size > MAX_MOVING_SIZE && layout.kind != Kind::Record => {
                let starts = (object.address().get()..whole.end.get()).step_by(PIECE);
                self.found.stack.extend(starts.rev().map(|start| Task(Address::new(start + 1))));
            }
            _ => self.scan_window(object, whole),
        }
    }

    #[inline(never)]
    fn scan_piece(&mut self, start: Address) {
        // SAFETY: the promise to `new`.
        let object = unsafe { self.space.object_at(start) }.expect("a piece lies in its object");
        self.scan_window(object, Span::sized(start, PIECE));
    }

    #[inline(always)]
    fn scan_window(&mut self, object: Object, window: Span) {
        self.found.work += window.len();
        // SAFETY: the promise to `new`.
        unsafe {
            if object.layout().is_conservative() {
                object.words_in(window).for_each(|slot| self.follow_ambiguous(slot));
            } else {
                object.for_each_slot_in(
                    window,
                    #[inline(always)]
                    |slot| self.follow_word(slot, slot.load()),
                );
            }
        }
    }
}
