//! All that keeps objects alive, read once in each pause.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use brickyard_core::{Address, RootVisitor, Word};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::finalizers::{DUE, WAITING};
use super::toggles::TOGGLES;
use crate::base::Range;
use crate::base::lock::{self, Guarded, Held};
use crate::base::messages::fatal;
use crate::base::variables::GC_push_other_roots;
use crate::heap::instance::{Cell, Heap};
use crate::heap::uncollectable;
use crate::world::mappings::Mappings;
use crate::world::stack::Stack;

/// The arguments of threads that are starting, and the results of those that wait to be joined, each
/// under an address of its own.
pub static IN_TRANSIT: Guarded<FxHashMap<Address, Address>> =
    Guarded::new(FxHashMap::with_hasher(FxBuildHasher));

/// What the program's hook has pushed so far.
static PUSHED: Guarded<Vec<Word>> = Guarded::new(Vec::new());
/// Changed under the lock.
static IS_IN_HOOK: AtomicBool = AtomicBool::new(false);

/// The words that point into the heap's range.
pub struct Roots {
    /// These follow the rule for interior pointers.
    in_data: Vec<Word>,
    /// These may point anywhere into an object.
    on_stacks: Vec<Word>,
}

/// For the calls that only the hook for other roots may make.
pub fn with_pushed(function: &str, work: impl FnOnce(&mut Vec<Word>)) {
    if !lock::is_held() || !IS_IN_HOOK.load(Relaxed) {
        fatal(format_args!("{function} is supported only in the hook of GC_set_push_other_roots"));
    }
    work(&mut PUSHED.get(&lock::lock()));
}

/// # Safety
/// The world is stopped, `data` is readable, and each stack's thread is at rest at that top.
pub unsafe fn gather<'a>(
    held: &Held,
    data: &[Range],
    stacks: impl Iterator<Item = (&'a Stack, Address)>,
) -> Roots {
    // It comes first, as it may tell us which stacks the threads are on.
    IS_IN_HOOK.store(true, Relaxed);
    GC_push_other_roots.get().inspect(|hook| hook());
    IS_IN_HOOK.store(false, Relaxed);

    let (heap, mappings) = (Heap::get(), Mappings::default());
    let (mut in_data, mut on_stacks) = (Vec::new(), std::mem::take(&mut *PUSHED.get(held)));
    for range in data {
        // SAFETY: it is readable.
        unsafe { heap.find_pointers(range.clone(), |word| in_data.push(word)) };
    }
    for (stack, top) in stacks {
        // A fiber's stack may be an object, which then bounds it.
        let holder = Cell::at(top).inspect(|_| on_stacks.push(top.into()));
        stack.ranges(top, &mappings, |mut range| {
            if let Some(holder) = holder.filter(|_| range.start == top) {
                range.end = range.end.min(holder.end());
            }
            // SAFETY: a stack's ranges are readable.
            unsafe { heap.find_pointers(range, |word| on_stacks.push(word)) };
        });
    }
    let mut keep = |address: Address| {
        on_stacks.extend(heap.range.contains(&address).then_some(Word::from(address)))
    };
    uncollectable::all().iter().copied().for_each(&mut keep);
    IN_TRANSIT.get(held).values().copied().for_each(&mut keep);
    TOGGLES.get(held).iter().filter(|toggle| toggle.1).for_each(|toggle| keep(toggle.0));
    WAITING.get(held).values().for_each(|finalizer| keep(finalizer.data));
    DUE.get(held).iter().flat_map(|(object, it)| [*object, it.data]).for_each(keep);
    Roots { in_data, on_stacks }
}

impl Roots {
    pub fn visit(&self, visitor: &mut RootVisitor) {
        self.in_data.iter().for_each(|&word| visitor.ambiguous(word));
        self.on_stacks.iter().for_each(|&word| visitor.ambiguous_interior(word));
    }
}
