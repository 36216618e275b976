//! Finalizers: which are due once marking is over, and running them.
//!
//! An unmarked object with an ordered finalizer first marks all that it refers to. The finalizers of
//! those that are still unmarked then are due, and their objects are kept, with all that they reach.

use std::cell::Cell as Shared;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use brickyard_core::{Address, Marks};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::lock::{self, Guarded, Held};
use crate::base::variables::{GC_finalize_on_demand, GC_finalizer_notifier};
use crate::heap::instance::Cell;
use crate::heap::kind;
use crate::heap::usage::COLLECTIONS;

pub type Function = extern "C-unwind" fn(Address, Address);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// Before those of the objects that it refers to. A cycle is never finalized.
    Topological,
    /// The same, but for its pointers into itself.
    IgnoringSelf,
    None,
    /// Topological, and after all that could revive it, whatever their order.
    Unreachable,
}

#[derive(Clone, Copy)]
pub struct Finalizer {
    pub function: Function,
    /// A root, until the function has run.
    pub data: Address,
    pub order: Order,
}

pub static WAITING: Guarded<FxHashMap<Address, Finalizer>> =
    Guarded::new(FxHashMap::with_hasher(FxBuildHasher));
pub static DUE: Guarded<VecDeque<(Address, Finalizer)>> = Guarded::new(VecDeque::new());
/// Whether `DUE` has any. Changed under the lock, and read outside it only to decide whether to look.
static ANY_DUE: AtomicBool = AtomicBool::new(false);

/// What a collection has to tell of once the threads run again.
#[derive(Default)]
pub struct Selection {
    pub due: usize,
    pub in_cycles: Vec<Address>,
}

/// Queues the finalizers that are due. The world is stopped.
pub fn select(held: &Held, marks: &mut dyn Marks) -> Selection {
    let unmarked = |(&object, finalizer): (&Address, &Finalizer)| {
        let cell = Cell::at(object).filter(|cell| !marks.is_marked(cell.object))?;
        Some((object, cell, finalizer.order))
    };
    let mut dead: Vec<_> = WAITING.get(held).iter().filter_map(unmarked).collect();
    dead.sort_unstable_by_key(|&(object, ..)| object);
    let (mut selection, mut referents) = (Selection::default(), Vec::new());
    for &(_, cell, order) in &dead {
        if order == Order::None || marks.is_marked(cell.object) {
            continue;
        }
        // SAFETY: nothing has been reclaimed yet.
        unsafe { kind::scan(cell, &mut |word| referents.push(word)) };
        for word in referents.drain(..) {
            let is_self = (cell.start()..cell.end()).contains(&word.address());
            if !is_self || order != Order::IgnoringSelf {
                marks.mark_from(word);
            }
        }
        selection.in_cycles.extend(marks.is_marked(cell.object).then_some(cell.start()));
    }
    dead.retain(|(_, cell, _)| !marks.is_marked(cell.object));
    let (last, first): (Vec<_>, Vec<_>) = dead.iter().partition(|it| it.2 == Order::Unreachable);
    for (object, cell, order) in first.into_iter().chain(last) {
        if order != Order::Unreachable || !marks.is_marked(cell.object) {
            marks.mark_from(cell.object.into());
            let finalizer = WAITING.get(held).remove_entry(&object);
            queue(held, finalizer);
            selection.due += 1;
        }
    }
    selection
}

pub fn queue(held: &Held, finalizers: impl IntoIterator<Item = (Address, Finalizer)>) {
    let mut due = DUE.get(held);
    due.extend(finalizers);
    ANY_DUE.store(!due.is_empty(), Relaxed);
}

#[inline]
pub fn any_due() -> bool {
    ANY_DUE.load(Relaxed)
}

fn take_due() -> Option<(Address, Finalizer)> {
    let held = lock::lock();
    let mut due = DUE.get(&held);
    ANY_DUE.store(due.len() > 1, Relaxed);
    due.pop_front()
}

/// Runs the due finalizers, and returns how many.
pub fn run() -> usize {
    let mut count = 0;
    while let Some((object, finalizer)) = any_due().then(take_due).flatten() {
        (finalizer.function)(object, finalizer.data);
        // The object stays until its finalizer has returned.
        std::hint::black_box(object);
        count += 1;
    }
    count
}

/// Runs the due finalizers, or tells the program of them, as it has chosen.
pub fn attend() {
    thread_local! {
        /// How many runs this thread is in, and how many chances it has let go by since the last began.
        static NESTING: Shared<(u32, u32)> = const { Shared::new((0, 0)) };
    }
    static NOTIFIED_OF: AtomicUsize = AtomicUsize::new(0);
    if !any_due() || lock::is_held() {
        return;
    }
    if GC_finalize_on_demand.load(Relaxed) != 0 {
        let collection = COLLECTIONS.load(Relaxed);
        if NOTIFIED_OF.swap(collection, Relaxed) != collection {
            GC_finalizer_notifier.get().inspect(|notify| notify());
        }
        return;
    }
    // Finalizers allocate, and must not nest without end. But one that has left by `longjmp` must not
    // stop all others either. So each level waits far longer than the one before.
    let (depth, skipped) = NESTING.get();
    if depth != 0 && skipped < 16 << depth.min(24) {
        return NESTING.set((depth, skipped + 1));
    }
    NESTING.set((depth + 1, 0));
    run();
    NESTING.set((depth, 0));
}
