//! A mutator's own state, and entering and leaving the heap.

use super::claim::Claim;
use super::error::Error;
use super::handle::Collector;
use super::news::News;
use crate::control::{Engine, due, pressure, room};
use crate::heap::Inside;
use crate::mutator::{
    DeathHook, FINALIZER_PACKET, Finalize, FinalizerHook, OnDeath, Thread, depth,
};
use crate::object::{Object, Word};
use crate::report::{Cause, STALL_THRESHOLD, StallRecord};
use crate::sync::lock;
use std::cell::Cell;
use std::hash::BuildHasher;
use std::sync::{Arc, Weak};
use std::time::Instant;

/// How often in a row room is made for an allocation: others may take it, but not for ever.
pub const TRIES_FOR_ROOM: u8 = 4;
/// How many hooks a thread gathers before they are counted.
const HOOK_PACKET: usize = 256;

/// An allocation that failed, for which the next entries make room.
#[derive(Clone, Copy, Default)]
pub(super) struct Shortfall {
    pub bytes: usize,
    pub tries: u8,
}

/// One mutator's view of the collector. "Inside" means between [`Local::enter`] and [`Local::leave`].
#[repr(C)]
pub struct Local {
    pub(super) thread: Thread,
    pub(super) engine: Arc<Engine>,
    pub(super) zeroing: Cell<bool>,
    pub(super) chunk_size: Cell<usize>,
    pub(super) uncharged: Cell<usize>,
    pub(super) since_sample: Cell<usize>,
    pub(super) news: News,
    pub(super) shortfall: Cell<Shortfall>,
    pub(super) hash_state: Cell<u64>,
    /// Since it last yielded.
    hooks_made: Cell<usize>,
    claim: Weak<Claim>,
}

impl AsRef<Thread> for Local {
    fn as_ref(&self) -> &Thread {
        &self.thread
    }
}

impl Local {
    pub(super) fn new(collector: &Collector, name: String) -> Self {
        let engine = Arc::clone(collector.engine());
        let thread = Thread::new(&engine.heaps.space, Some(name));
        // The first entry takes the slow path, which finds out whether marking is running.
        thread.gate.ask_attention();
        Self {
            thread,
            engine,
            zeroing: Cell::new(false),
            chunk_size: Cell::new(0),
            uncharged: Cell::new(0),
            since_sample: Cell::new(0),
            news: News::default(),
            shortfall: Cell::default(),
            hooks_made: Cell::new(0),
            hash_state: Cell::new(std::hash::RandomState::new().hash_one(())),
            claim: Arc::downgrade(&collector.0),
        }
    }

    /// # Safety
    /// The mutator could leave, if it is inside, and is not used again.
    pub(super) unsafe fn detach(&self) {
        if !self.is_inside() {
            self.enter_quietly();
        }
        // SAFETY: we are inside now, and the caller holds no references.
        unsafe {
            self.engine.collect_buffers(Inside::assume(), &self.thread);
            self.leave();
        }
        self.engine.handshake.detach(&self.thread.gate);
    }

    /// Enters the heap, after running or waiting for any collection that is due. Panics, still
    /// outside, in the child of a `fork` that was not prepared.
    ///
    /// # Safety
    /// This mutator is outside, and [`Local::leave`] follows on this thread.
    #[inline(always)]
    pub unsafe fn enter(&self) {
        if !self.engine.home.is_wiped() && self.thread.gate.try_enter() {
            depth::count_entry();
        } else {
            self.enter_slowly();
        }
    }

    #[cold]
    #[inline(never)]
    fn enter_slowly(&self) {
        if self.engine.home.is_elsewhere() {
            panic!("{}", Error::Forked);
        }
        let reporter = &self.engine.reporting.reporter;
        let (start, paused) = (Instant::now(), reporter.time_paused());
        let (mut again, mut cause) = (false, None);
        if self.thread.gate.take_attention() {
            if depth::is_inside_any_heap() {
                due::delegate(&self.engine, self.shortfall.take().bytes);
            } else {
                (again, cause) = self.attend();
            }
        }
        self.enter_quietly();
        if again {
            self.thread.gate.ask_attention();
        }
        // A wait that pauses account for is no stall.
        let delay = StallRecord::since(cause.unwrap_or(Cause::Restart), start);
        if cause.is_some() || delay.duration >= reporter.time_paused() - paused + STALL_THRESHOLD {
            self.news.note_delay(delay);
        }
    }

    /// Says whether the next entry should try again, as the embedder may need an entry or two to let
    /// go of what fills the heap; and what this one has waited for, apart from pauses.
    fn attend(&self) -> (bool, Option<Cause>) {
        let slowed = pressure::slow_down(&self.engine, self.hooks_made.take());
        let Shortfall { bytes, tries } = self.shortfall.take();
        if bytes == 0 {
            let cause = due::attend(&self.engine);
            return (false, slowed.or(cause));
        }
        let again = (room::make_room(&self.engine, bytes).is_err()
            || self.engine.budget.is_exhausted())
            && tries > 1;
        if again {
            self.shortfall.set(Shortfall { bytes, tries: tries - 1 });
        }
        (again, Some(Cause::Room))
    }

    /// Enters without collecting.
    pub(super) fn enter_quietly(&self) {
        self.engine.enter(&self.thread);
    }

    /// Leaves the heap.
    ///
    /// # Safety
    /// This thread entered it, has published or abandoned all that it reserved, and uses none of
    /// its unrooted references again.
    #[inline(always)]
    pub unsafe fn leave(&self) {
        depth::count_exit();
        self.engine.handshake.leave(&self.thread.gate);
        if self.news.is_due() {
            self.news.report(&self.engine);
        }
    }

    /// Whether this mutator is inside the heap.
    #[inline]
    pub fn is_inside(&self) -> bool {
        self.thread.gate.is_inside()
    }

    /// Whether the mutator should leave and enter again soon.
    #[inline(always)]
    pub fn should_yield(&self) -> bool {
        self.thread.gate.should_yield()
    }

    /// Has [`Local::should_yield`] say so, until the mutator has left and entered again.
    pub fn ask_to_yield(&self) {
        self.thread.gate.ask_attention();
    }

    /// The collector, unless it is ending.
    pub fn collector(&self) -> Option<Collector> {
        self.claim.upgrade().map(Collector)
    }

    /// Has all memory zeroed before it is handed out. Call it before the first allocation.
    pub fn set_zeroing(&self) {
        self.zeroing.set(true);
    }

    pub(super) fn on_death(&self, object: Object, action: OnDeath) {
        let hooks = &mut self.thread.buffers.borrow_mut().death_hooks;
        hooks.push(DeathHook { object, action });
        self.hooks_made.set(self.hooks_made.get() + 1);
        if hooks.len() == HOOK_PACKET {
            let new = lock(&self.engine.death_hooks).add_new(hooks);
            self.mind_hooks(new);
        }
    }

    #[inline]
    pub(super) fn on_finalization(&self, object: Object, action: Finalize<Word>) {
        let hooks = &mut self.thread.buffers.borrow_mut().finalizers;
        hooks.push(FinalizerHook { object, action });
        self.hooks_made.set(self.hooks_made.get() + 1);
        if hooks.len() == FINALIZER_PACKET {
            let packet = std::mem::replace(hooks, Vec::with_capacity(FINALIZER_PACKET));
            let new = lock(&self.engine.death_hooks).add_finalizers(packet);
            self.mind_hooks(new);
        }
    }

    fn mind_hooks(&self, new: usize) {
        self.mind_side_memory(new);
        if pressure::is_clean_up_behind(&self.engine) {
            self.thread.gate.ask_attention();
        }
    }

    /// Asks for a collection if so many `new` hooks or handles are too many, or have used up the room.
    #[cold]
    pub(super) fn mind_side_memory(&self, new: usize) {
        let engine = &self.engine;
        if new >= pressure::most_young(engine) || engine.budget.is_short(&engine.heaps.supply) {
            self.thread.gate.ask_attention();
        }
    }
}
