//! A mutator: attaching, entering and leaving the heap, and detaching.

use super::Collector;
use super::shared::Shared;
use crate::collect::background::Stage;
use crate::mutator::{Gate, Thread};
use crate::report::Sample;
use crate::sync::lock;
use std::cell::{Cell, RefCell};
use std::hash::BuildHasher;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

thread_local! {
    /// How many heaps, of any collector, this thread is inside.
    static DEPTH: Cell<usize> = const { Cell::new(0) };
}

pub fn is_inside_any_heap() -> bool {
    DEPTH.get() != 0
}

/// Whether a thread that is inside a heap would still be inside one after leaving it.
pub fn is_nested() -> bool {
    DEPTH.get() > 1
}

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
    pub(super) shared: Arc<Shared>,
    pub(super) zeroing: Cell<bool>,
    pub(super) chunk_size: Cell<usize>,
    pub(super) uncharged: Cell<usize>,
    pub(super) since_sample: Cell<usize>,
    pub(super) samples: RefCell<Vec<Sample>>,
    pub(super) shortfall: Cell<Shortfall>,
    pub(super) hash_state: Cell<u64>,
    /// None for the collector's own threads.
    name: Option<String>,
}

/// A `Local` as the handshake knows it.
#[derive(Clone)]
pub(super) struct Member(Arc<Local>);

// SAFETY: other threads use only the gate and the name, until the world is stopped (see `thread`).
unsafe impl Send for Member {}
// SAFETY: as above.
unsafe impl Sync for Member {}

impl AsRef<Gate> for Member {
    fn as_ref(&self) -> &Gate {
        &self.0.thread.gate
    }
}

impl Member {
    pub fn name(&self) -> &str {
        self.0.name.as_deref().unwrap_or("brickyard")
    }

    pub fn is_ours(&self) -> bool {
        self.0.name.is_none()
    }

    /// # Safety
    /// The caller has stopped the world.
    pub unsafe fn thread(&self) -> &Thread {
        &self.0.thread
    }
}

/// Owns a `Local`, and detaches it on drop.
pub(super) struct Attachment {
    member: Member,
    not_sync: PhantomData<Cell<()>>,
}

impl Attachment {
    pub fn new(shared: &Arc<Shared>, name: Option<String>) -> Self {
        #[expect(clippy::arc_with_non_send_sync, reason = "`Member` says how it is shared")]
        let member = Member(Arc::new(Local {
            thread: Thread::new(&shared.space),
            shared: Arc::clone(shared),
            zeroing: Cell::new(false),
            chunk_size: Cell::new(0),
            uncharged: Cell::new(0),
            since_sample: Cell::new(0),
            samples: RefCell::default(),
            shortfall: Cell::default(),
            hash_state: Cell::new(std::hash::RandomState::new().hash_one(())),
            name,
        }));
        // The first entry takes the slow path, which finds out whether marking is running.
        member.as_ref().ask_attention();
        if !shared.home.is_elsewhere() {
            shared.handshake.attach(member.clone());
        }
        Self { member, not_sync: PhantomData }
    }
}

impl Deref for Attachment {
    type Target = Local;
    #[inline(always)]
    fn deref(&self) -> &Local {
        &self.member.0
    }
}

impl Drop for Attachment {
    fn drop(&mut self) {
        if self.shared.home.is_elsewhere() {
            return;
        }
        if self.name.is_some() {
            if !self.is_inside() {
                self.enter_quietly();
            }
            self.shared.collect_buffers(&self.thread);
            // SAFETY: we are inside, and hold no references.
            unsafe { self.leave() };
        }
        self.shared.handshake.detach(&self.thread.gate);
    }
}

/// An attached mutator. It detaches on drop.
pub struct Mutator {
    attachment: Attachment,
    collector: Collector,
}

impl Mutator {
    pub(super) fn new(collector: Collector) -> Self {
        let thread = std::thread::current();
        let name = thread.name().map_or_else(|| format!("{:?}", thread.id()), str::to_owned);
        Self { attachment: Attachment::new(collector.shared(), Some(name)), collector }
    }

    /// The collector that it is attached to.
    pub fn collector(&self) -> &Collector {
        &self.collector
    }
}

impl Deref for Mutator {
    type Target = Local;
    #[inline(always)]
    fn deref(&self) -> &Local {
        &self.attachment
    }
}

impl Local {
    /// Enters the heap, after running or waiting for any collection that is due. Panics, still
    /// outside, in the child of a `fork` that was not prepared.
    ///
    /// # Safety
    /// This mutator is outside, and [`Local::leave`] follows on this thread.
    #[inline(always)]
    pub unsafe fn enter(&self) {
        if !self.shared.home.is_wiped() && self.thread.gate.try_enter() {
            DEPTH.set(DEPTH.get() + 1);
        } else {
            self.enter_slowly();
        }
    }

    #[cold]
    #[inline(never)]
    fn enter_slowly(&self) {
        if self.shared.home.is_elsewhere() {
            super::fork::refuse_entry();
        }
        let mut again = false;
        if self.thread.gate.take_attention() {
            if is_inside_any_heap() {
                self.shared.delegate_attention(self.shortfall.take().bytes);
            } else {
                again = self.attend();
            }
        }
        self.enter_quietly();
        if again {
            self.thread.gate.ask_attention();
        }
    }

    /// Says whether the next entry should try again. The embedder may need an entry or two to let
    /// go of what fills the heap.
    fn attend(&self) -> bool {
        let Shortfall { bytes, tries } = self.shortfall.take();
        if bytes == 0 {
            self.shared.attend();
            return false;
        }
        let again =
            (self.shared.make_room(bytes).is_err() || self.shared.is_exhausted()) && tries > 1;
        if again {
            self.shortfall.set(Shortfall { bytes, tries: tries - 1 });
        }
        again
    }

    /// Enters without collecting.
    pub(super) fn enter_quietly(&self) {
        let Shared { handshake, workers, .. } = &*self.shared;
        let (gate, is_nested) = (&self.thread.gate, is_inside_any_heap());
        if gate.is_stopping() && !is_nested {
            workers.stand_by(handshake.spare_cores(), || !gate.is_stopping());
        }
        handshake.enter(gate, is_nested);
        self.note_entry();
    }

    /// Enters unless that would mean waiting.
    pub(super) fn try_enter(&self) -> bool {
        self.thread.gate.take_attention();
        let entered = self.thread.gate.try_enter();
        if entered {
            self.note_entry();
        }
        entered
    }

    fn note_entry(&self) {
        DEPTH.set(DEPTH.get() + 1);
        self.thread.barrier.marking.set(self.shared.background.stage() == Stage::Marking);
    }

    /// Leaves the heap.
    ///
    /// # Safety
    /// This thread entered it, has published or abandoned all that it reserved, and uses none of
    /// its unrooted references again.
    #[inline(always)]
    pub unsafe fn leave(&self) {
        DEPTH.set(DEPTH.get().saturating_sub(1));
        if self.shared.handshake.leave(&self.thread.gate) {
            self.emit_samples();
        }
    }

    /// A subscriber may block, which it must not do while the thread holds up a pause.
    #[cold]
    fn emit_samples(&self) {
        self.samples.take().into_iter().for_each(Sample::emit);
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

    /// The collector, unless it is ending.
    pub fn collector(&self) -> Option<Collector> {
        self.shared.owner.upgrade().map(Collector)
    }

    /// Has all memory zeroed before it is handed out. Call it before the first allocation.
    pub fn set_zeroing(&self) {
        self.zeroing.set(true);
    }
}

impl Shared {
    /// Takes all that a thread holds of the heap, for a pause or because it is detaching.
    pub(super) fn collect_buffers(&self, thread: &Thread) {
        thread.bump.retire(&self.space);
        thread.handles.retire(&self.handles);
        let buffers = &mut *thread.buffers.borrow_mut();
        buffers.cells.clear();
        self.background.shade(&mut buffers.shaded);
        if !buffers.watches.is_empty() {
            lock(&self.watches).gen0.append(&mut buffers.watches);
        }
    }
}
