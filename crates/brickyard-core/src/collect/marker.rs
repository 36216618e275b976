//! One worker's marking loop, for pauses and for the background cycle alike.
//!
//! The stack holds references that have not been looked at yet. Each passes through a short
//! prefetch ring, so that its header has arrived by the time that it is claimed and scanned.

use crate::heap::Space;
use crate::memory::{Address, Span, WORD, prefetch};
use crate::object::{Kind, MAX_MOVING_SIZE, Object, Refs, Scan, Slot, Word, for_each_bit};
use crate::tables::{CardWord, Descriptor, MarkBits, Youth};

const RING: usize = 8;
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

    /// Follows a slot of an object that is in scope, so that its own region is too.
    #[inline(always)]
    fn follow(&mut self, stack: &mut Vec<Task>, slot: Slot) {
        // SAFETY: the promise to `new`.
        let word = unsafe { slot.load() };
        if word.address().region() == slot.address().region() {
            if !word.is_immediate() {
                stack.push(Object::referred_to_by(word).into());
            }
        } else if word != Word::NULL {
            self.follow_out(stack, slot, word);
        }
    }

    #[inline(always)]
    fn follow_out(&mut self, stack: &mut Vec<Task>, slot: Slot, word: Word) {
        let youth = self.space.youth_of(word);
        if self.in_scope(youth) {
            stack.push(Object::referred_to_by(word).into());
        }
        if self.is_noted(youth) {
            self.found.slots.push(slot);
        }
    }

    fn follow_ambiguous(&mut self, stack: &mut Vec<Task>, slot: Slot) {
        // SAFETY: the promise to `new`.
        let word = unsafe { slot.load() };
        let youth = self.space.youth.of(word.address());
        let pins = self.found.pins.len();
        if self.in_scope(youth) {
            // SAFETY: the promise to `new`.
            let Some(target) = (unsafe { self.space.resolve(word) }) else { return };
            stack.push(target.into());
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
        let mut stack = std::mem::take(&mut self.found.stack);
        // SAFETY: the promise to `new`.
        unsafe {
            let layout = object.layout();
            match layout.kind {
                Kind::Weak(_) => self.found.weak.push(object),
                _ if layout.is_conservative() => {
                    object
                        .words_in(window)
                        .for_each(|slot| self.follow_ambiguous(&mut stack, slot));
                }
                _ => object.for_each_slot_in(window, |slot| {
                    self.follow_out(&mut stack, slot, slot.load())
                }),
            }
        }
        self.found.stack = stack;
    }

    /// Marks until the stack is empty or `quota` of work is done. `SHARED` is false only while no
    /// other thread marks.
    pub fn drain<const SHARED: bool>(&mut self, quota: usize) {
        let mut stack = std::mem::take(&mut self.found.stack);
        let (mut ring, mut head, mut tail) = ([Task::default(); RING], 0usize, 0usize);
        let (mut objects, mut bytes, mut work) = (0, 0, 0);
        let (marks, logging) = (self.marks, self.found.log.is_some());
        while work < quota {
            while tail - head < RING {
                let Some(task) = stack.pop() else { break };
                prefetch(task.0 - WORD);
                ring[tail % RING] = task;
                tail += 1;
            }
            if head == tail {
                break;
            }
            let Task(address) = ring[head % RING];
            head += 1;
            if address.get() & 1 != 0 {
                work += self.scan_piece(&mut stack, address - 1);
                continue;
            }
            let object = Object::referred_to_by(address.into());
            // Looked at first, as an object that is born marked may have no header yet.
            if marks.is_marked(object.start()) {
                work += 1;
                continue;
            }
            // SAFETY: the promise to `new`.
            let (layout, size) = unsafe { (object.layout(), object.size()) };
            let simple = matches!(layout.kind, Kind::Simple);
            if !marks.claim::<SHARED>(
                object.start(),
                if simple || size <= MAX_MOVING_SIZE { size } else { WORD },
            ) {
                continue;
            }
            objects += 1;
            bytes += size;
            work += WORK_PER_OBJECT;
            if simple {
                for_each_bit(layout.inline_map, |index| {
                    self.follow(&mut stack, object.slot(index))
                });
            } else if !matches!(
                (layout.kind, &layout.head, &layout.item),
                (Kind::Array, Refs::None, Refs::None)
            ) {
                work += self.scan_other(&mut stack, object, size);
            }
            if logging {
                self.found.log.get_or_insert_default().push(object);
            }
        }
        stack.extend((head..tail).rev().map(|index| ring[index % RING]));
        self.found.stack = stack;
        self.found.objects += objects;
        self.found.bytes += bytes;
        self.found.work += work;
    }

    /// Returns the work done.
    #[inline(never)]
    fn scan_other(&mut self, stack: &mut Vec<Task>, object: Object, size: usize) -> usize {
        // SAFETY: the promise to `new`.
        let layout = unsafe { object.layout() };
        let whole = Span::sized(object.start(), size);
        match (layout.kind, self.snapshot) {
            (Kind::Weak(_), _) => self.found.weak.push(object),
            (Kind::Untyped(Scan::Never), _) => {}
            (Kind::Untyped(Scan::ConservativeUnbarriered), Some(edges)) => {
                let own = &edges[edges.partition_point(|&(holder, _)| holder < object)..];
                let own = own.iter().take_while(|&&(holder, _)| holder == object);
                stack.extend(own.map(|&(_, target)| Task::from(target)));
            }
            _ if size > MAX_MOVING_SIZE && layout.kind != Kind::Record => {
                let starts = (object.address().get()..whole.end.get()).step_by(PIECE);
                stack.extend(starts.rev().map(|start| Task(Address::new(start + 1))));
            }
            _ => return self.scan_window(stack, object, whole),
        }
        0
    }

    #[inline(never)]
    fn scan_piece(&mut self, stack: &mut Vec<Task>, start: Address) -> usize {
        // SAFETY: the promise to `new`.
        let object = unsafe { self.space.object_at(start) }.expect("a piece lies in its object");
        self.scan_window(stack, object, Span::sized(start, PIECE))
    }

    #[inline(always)]
    fn scan_window(&mut self, stack: &mut Vec<Task>, object: Object, window: Span) -> usize {
        // SAFETY: the promise to `new`.
        unsafe {
            if object.layout().is_conservative() {
                object.words_in(window).for_each(|slot| self.follow_ambiguous(stack, slot));
            } else {
                object.for_each_slot_in(window, |slot| self.follow(stack, slot));
            }
        }
        window.len()
    }
}
