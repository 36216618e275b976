//! One worker's evacuation loop.
//!
//! Its stack holds slots that refer to something young. Those whose targets lie far off pass through a
//! prefetch ring. Those whose targets lie near the object that was just copied are followed at once,
//! depth first, so that what was made together stays together.

use super::destination::Destination;
use crate::collect::batches::{Batches, Listing};
use crate::collect::findings::{Findings, Task};
use crate::collect::order::Order;
use crate::collect::remember::remember_young;
use crate::collect::tracer::Tracer;
use crate::heap::{Heaps, Place, Route, Space, Walk};
use crate::memory::{Address, LINE, Span, WORD, prefetch};
use crate::object::{
    HEADER, Kind, Layout, MAX_MOVING_SIZE, MAX_PLAIN_SIZE, Object, Scan, Slot, Word, for_each_bit,
};
use crate::tables::{CARD_SIZE, Youth};
use std::sync::atomic::AtomicUsize;

/// The tags of tasks: a slot, a root's target, the piece of a large object that starts there, and a
/// card of an array's slots in which one young target recurs.
const SLOT: usize = 0;
const ROOT: usize = 1;
const PIECE: usize = 2;
const REPEATS: usize = 3;
const PIECE_SIZE: usize = 16 << 10;
const RING: usize = 8;
/// The most cache lines that are fetched ahead of what lies near an object.
const MOST_LINES: usize = 10;
/// A target this close to its holder is likely to be in the cache, or on its way.
const NEAR: usize = 4 << 10;
const MOST_NEARBY: usize = 128;
/// Work is counted in bytes copied, and each slot counts as this many.
const WORK_PER_SLOT: usize = 32;
/// How much a worker does between looks at its stack and at the other workers.
pub const STRIDE: usize = 32 << 10;

/// What a worker keeps from one step of an evacuation to the next.
pub struct Holdings {
    /// For gen1 and gen2.
    pub destinations: [Destination; 2],
    /// Bytes, for each condemned region.
    pub survived: Vec<u32>,
    pub moved_bytes: usize,
    pub listing: Listing,
}

/// There is no room to copy an object to.
struct NoRoom;

/// Its stack holds only slots and objects that are live, and nothing reads an object's old place but
/// for its header and its length, unless it won the object. That is what makes its accesses sound.
pub struct Copier<'a> {
    heaps: &'a Heaps,
    batches: &'a Batches,
    space: &'a Space,
    walk: Walk<'a>,
    /// Slots whose targets are older than this need neither a new address nor a card.
    youngest_ignored: Youth,
    /// Bytes of new regions that may still be taken. With none at all, objects stay where they are.
    pub allowance: Option<&'a AtomicUsize>,
    pub held: &'a mut Holdings,
    pub found: &'a mut Findings,
    nearby: [Task; MOST_NEARBY],
    pending: usize,
}

impl<'a> Copier<'a> {
    pub fn new(
        walk: Walk<'a>,
        (heaps, batches): (&'a Heaps, &'a Batches),
        order: &Order,
        allowance: Option<&'a AtomicUsize>,
        held: &'a mut Holdings,
        found: &'a mut Findings,
    ) -> Self {
        let is_gen0_only = order.oldest == Youth::GEN0 && !order.tenure;
        let youngest_ignored = if is_gen0_only { Youth::GEN1 } else { Youth::GEN2 };
        let (space, nearby) = (&heaps.space, [Task::default(); MOST_NEARBY]);
        Self {
            heaps,
            batches,
            space,
            walk,
            youngest_ignored,
            allowance,
            held,
            found,
            nearby,
            pending: 0,
        }
    }

    /// Pushes the slots of an object, itself not moving, that lie in `window`.
    #[inline]
    pub fn scan_window(&mut self, object: Object, mut window: Span) {
        // SAFETY: the object is live, and is where it will stay.
        unsafe {
            match self.space.describe(object).0.kind {
                Kind::Weak(_) => {
                    let link = self.found.list_weak(object, window);
                    return link.into_iter().for_each(|link| self.follow(link));
                }
                Kind::Untyped(Scan::Never) => return,
                Kind::Untyped(_) => return self.scan_ambiguous(object, window),
                Kind::Array if window.len() >= CARD_SIZE => {
                    window.start = self.skip_repeats(object, window)
                }
                _ => {}
            }
            object.for_each_used_slot_in(
                window,
                #[inline(always)]
                |slot, word| {
                    if self.space.youth.of_reference(word.get()) > self.youngest_ignored {
                        self.found.stack.push(Task::new(slot.address(), SLOT));
                    }
                },
            );
        }
    }

    /// Pushes a task for each card at the front of `window` that has been filled with a few targets,
    /// and returns where the rest starts. A task for each slot would take ten times as long.
    ///
    /// # Safety
    /// The object is a live array, and is where it will stay.
    #[inline]
    unsafe fn skip_repeats(&mut self, array: Object, window: Span) -> Address {
        // SAFETY: it is there.
        let items = unsafe { array.slot_items() }.filter(|items| items.start <= window.start);
        let (mut at, end) =
            (window.start, items.map_or(window.start, |items| items.end.min(window.end)));
        while at + CARD_SIZE <= end {
            // SAFETY: these are slots of the array.
            let word = |index| unsafe { Slot::at(at).offset(index).load() };
            if self.space.youth.of_reference(word(0).get()) <= self.youngest_ignored
                || (1..CARD_SIZE / WORD).all(|index| word(index) != word(0))
            {
                break;
            }
            self.found.stack.push(Task::new(at, REPEATS));
            at = at + CARD_SIZE;
        }
        at
    }

    /// What these words point into is anchored, so its generation is known at once.
    #[inline(never)]
    fn scan_ambiguous(&mut self, holder: Object, window: Span) {
        let (space, walk) = (self.space, self.walk);
        let follow = |place: Place, word: Word| {
            let mut youth = space.youth.of(word.address());
            if youth <= self.youngest_ignored {
                return;
            }
            if let Some(route) = space.region(word.address().region()).route() {
                debug_assert_eq!(route.moves_to, Youth::NONE);
                let Some(target) = walk.resolve(word) else { return };
                self.reach(target);
                youth = route.stays_in;
            }
            if let Some(slot) = place.carded().filter(|_| youth > Youth::GEN2) {
                self.remember(slot.address(), youth);
            }
        };
        // SAFETY: the holder is live, and never moves.
        unsafe { walk.for_each_candidate(holder, window, follow) };
    }

    /// Works until the stack is empty or `quota` is done. Says whether there was room for all of that.
    /// `SHARED` is false only while no other thread evacuates.
    pub fn drain<const SHARED: bool>(&mut self, quota: usize) -> bool {
        let (mut ring, mut head, mut tail) = ([Task::default(); RING], 0usize, 0usize);
        let (enough, mut had_room) = (self.found.work.saturating_add(quota), true);
        let mut bytes_before = self.found.bytes;
        while self.found.work < enough {
            let task = if let Some(last) = self.pending.checked_sub(1) {
                self.pending = last;
                self.nearby[last % MOST_NEARBY]
            } else {
                let reach = (self.found.bytes
                    - std::mem::replace(&mut bytes_before, self.found.bytes))
                .min(NEAR);
                self.found.neighbourhood += (reach as isize - self.found.neighbourhood) / 16;
                while tail - head < RING {
                    let Some(task) = self.found.stack.pop() else { break };
                    self.fetch(task);
                    ring[tail % RING] = task;
                    tail += 1;
                }
                if head == tail {
                    break;
                }
                head += 1;
                ring[(head - 1) % RING]
            };
            if self.carry_out::<SHARED>(task).is_err() {
                self.found.stack.push(task);
                had_room = false;
                break;
            }
        }
        self.found.stack.extend((head..tail).rev().map(|index| ring[index % RING]));
        self.found.stack.extend(&self.nearby[..std::mem::take(&mut self.pending)]);
        had_room
    }

    #[inline(always)]
    fn fetch(&self, task: Task) {
        if let Some(&later) = self.found.stack.iter().rev().nth(RING) {
            prefetch(later.address());
        }
        if task.tag() == SLOT {
            // SAFETY: the task is a slot of a live object.
            let target = unsafe { Slot::at(task.address()).load() }.address();
            // An object is usually made after what it refers to.
            let lines = 3 + (self.found.neighbourhood.unsigned_abs() / LINE).min(MOST_LINES);
            (0..lines).for_each(|line| prefetch(target + LINE / 2 - line * LINE));
        }
    }

    #[inline(always)]
    fn carry_out<const SHARED: bool>(&mut self, task: Task) -> Result<(), NoRoom> {
        self.found.work += WORK_PER_SLOT;
        if task.tag() != SLOT {
            return self.carry_out_tagged::<SHARED>(task);
        }
        // SAFETY: the task is a slot of a live object, and no other task is.
        let (slot, word) = unsafe { (Slot::at(task.address()), Slot::at(task.address()).load()) };
        let object = Object::referred_to_by(word);
        let youth = match self.space.region(object.start().region()).route() {
            Some(route) => {
                let (new, youth) = self.survive::<SHARED>(object, route)?;
                if new != object {
                    // SAFETY: as above; tags stay as they are.
                    unsafe {
                        slot.store((new.address() + (word.address() - object.address())).into())
                    };
                }
                youth
            }
            None => self.space.youth.of(object.start()),
        };
        if youth > Youth::GEN2 {
            self.remember(slot.address(), youth);
        }
        Ok(())
    }

    #[inline(never)]
    fn carry_out_tagged<const SHARED: bool>(&mut self, task: Task) -> Result<(), NoRoom> {
        if task.tag() == PIECE {
            let object = self.walk.object_at(task.address()).expect("a piece lies in its object");
            // SAFETY: it is a large object, which has been reached and does not move.
            let window = unsafe { object.whole_items(Span::sized(task.address(), PIECE_SIZE)) };
            self.scan_window(object, window);
            self.found.work += PIECE_SIZE / 4;
        } else if task.tag() == REPEATS {
            // If room runs out it is begun again, and a slot that has been rewritten stays as it is.
            for slot in (0..CARD_SIZE).step_by(WORD).map(|offset| task.address() + offset) {
                // SAFETY: it is a slot of a live array, and no other task is.
                let word = unsafe { Slot::at(slot).load() };
                if self.space.youth.of_reference(word.get()) > self.youngest_ignored {
                    self.carry_out::<SHARED>(Task::new(slot, SLOT))?;
                }
            }
        } else if let Some(route) = self.space.region(task.address().region()).route() {
            self.survive::<SHARED>(Object::referred_to_by(task.address().into()), route)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn remember(&mut self, slot: Address, target: Youth) {
        let (holder, route) = (self.space.youth.of(slot), self.space.region(slot.region()).route());
        let holder = route.map_or(holder, |route| route.stays_in);
        if let Some(batch) = remember_young(&self.space.cards, slot, holder, target) {
            self.held.listing.add(self.batches, batch, slot);
        }
    }

    /// Where a condemned object is from now on, and in which generation.
    #[inline(always)]
    fn survive<const SHARED: bool>(
        &mut self,
        object: Object,
        route: Route,
    ) -> Result<(Object, Youth), NoRoom> {
        let space = self.space;
        if route.moves_to == Youth::NONE {
            self.stay::<SHARED>(object, route);
            return Ok((object, route.stays_in));
        }
        // SAFETY: a live slot or a root refers to it, and in a moving region it has a header.
        let header = unsafe { object.load_header() };
        if let Some(new) = header.forwarded_within(space.span) {
            return Ok((new, route.moves_to));
        }
        let must_stay = route.has_stayers && space.marks.is_marked(object.start());
        let Some(allowance) = self.allowance.filter(|_| !must_stay) else {
            self.stay::<SHARED>(object, route);
            return Ok((object, route.stays_in));
        };
        // SAFETY: this was its header before anyone forwarded it, and the rest never changes.
        let (layout, size) = unsafe { (header.layout(), object.size_by(header.layout())) };
        let destination = &mut self.held.destinations[usize::from(route.moves_to != Youth::GEN1)];
        let new =
            Object::starting_at(destination.room_for(self.heaps, allowance, size).ok_or(NoRoom)?);
        // SAFETY: the room is this worker's, and is `size` bytes long.
        if let Err(winners) = unsafe { object.move_to::<SHARED>(header, new, size) } {
            return Ok((winners, route.moves_to));
        }
        destination.take(space, size);
        self.held.moved_bytes += size;
        self.count(object, route, size);
        self.found.work += size;
        if !layout.is_plain()
            || size > MAX_PLAIN_SIZE
            || self.pending + MAX_PLAIN_SIZE / WORD > MOST_NEARBY
        {
            self.scan_whole(new, layout, size);
            return Ok((new, route.moves_to));
        }
        prefetch(object.start() - MOST_LINES * LINE);
        // SAFETY: the layout names these slots, which the old place still has too.
        let (word_at, mut young) = (|index| unsafe { object.slot(index).load() }, 0);
        for_each_bit(layout.plain_map(size), |index| {
            young |=
                u64::from(space.youth.of_reference(word_at(index).get()) > self.youngest_ignored)
                    << index;
        });
        for_each_bit(young, |index| {
            let (task, target) =
                (Task::new(new.slot(index).address(), SLOT), word_at(index).address());
            if target.get().abs_diff(object.address().get()) < NEAR {
                prefetch(target - HEADER);
                self.nearby[self.pending % MOST_NEARBY] = task;
                self.pending += 1;
            } else {
                self.found.stack.push(task);
            }
        });
        Ok((new, route.moves_to))
    }

    #[inline(always)]
    fn count(&mut self, object: Object, route: Route, size: usize) {
        let survived = &mut self.held.survived[route.index as usize];
        // Only whether a run has any is asked.
        *survived = survived.wrapping_add(size.min(1 << 30) as u32);
        self.found.objects += 1;
        self.found.bytes += size;
        if let Some(log) = &mut self.found.log {
            log.push(object);
        }
    }

    /// Marks an object where it lies. No worker may be copying it.
    #[inline(never)]
    pub fn stay<const SHARED: bool>(&mut self, object: Object, route: Route) {
        // SAFETY: it has been reached, and has not been forwarded.
        let (layout, span) = unsafe { self.space.describe(object) };
        if self.space.marks.claim::<SHARED>(object.start(), layout.bytes_to_mark(span.len())) {
            self.count(object, route, span.len());
            self.scan_whole(object, layout, span.end - object.start());
        }
    }

    /// `size` is from the place of the header, even if there is none.
    #[inline(never)]
    fn scan_whole(&mut self, object: Object, layout: &Layout, size: usize) {
        if size > MAX_MOVING_SIZE && layout.is_array() && layout.has_slots() {
            let starts = (object.address().get()..object.start().get() + size).step_by(PIECE_SIZE);
            self.found
                .stack
                .extend(starts.rev().map(|start| Task::new(Address::new(start), PIECE)));
        } else if layout.has_slots() || layout.is_conservative() {
            self.scan_window(object, Span::sized(object.start(), size));
            self.found.work += size;
        }
    }

    /// Where an object that was there when the collection began is now, if it has been reached.
    pub fn whereabouts(space: &Space, object: Object) -> Option<Object> {
        let is_ours = space.span.contains(object.address());
        let Some(route) = is_ours.then(|| space.region(object.start().region()).route()).flatten()
        else {
            return Some(object);
        };
        // SAFETY: no condemned region is freed or swept before tracing has ended.
        let header = (route.moves_to != Youth::NONE).then(|| unsafe { object.load_header() });
        let forwarded = header.and_then(|header| header.forwarded_within(space.span));
        forwarded.or(space.marks.is_marked(object.start()).then_some(object))
    }
}

impl Tracer for Copier<'_> {
    fn is_unreached(&self, word: Word) -> bool {
        self.space.youth_of(word) != Youth::NONE
            && Self::whereabouts(self.space, Object::referred_to_by(word)).is_none()
    }

    fn reach(&mut self, object: Object) {
        if self.space.span.contains(object.address()) {
            self.found.stack.push(Task::new(object.address(), ROOT));
        }
    }

    fn follow(&mut self, slot: Slot) {
        // SAFETY: it is a slot of a weak object that is where it will stay.
        if self.space.youth_of(unsafe { slot.load() }) > self.youngest_ignored {
            self.found.stack.push(Task::new(slot.address(), SLOT));
        }
    }

    fn advance(&mut self, is_shared: bool) -> bool {
        if is_shared { self.drain::<true>(STRIDE) } else { self.drain::<false>(STRIDE) }
    }

    fn found(&mut self) -> &mut Findings {
        self.found
    }
}
