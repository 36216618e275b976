//! How many heaps, of any collector, this thread is inside.

use std::cell::Cell;

thread_local! {
    static DEPTH: Cell<usize> = const { Cell::new(0) };
}

#[inline(always)]
pub fn count_entry() {
    DEPTH.set(DEPTH.get() + 1);
}

#[inline(always)]
pub fn count_exit() {
    DEPTH.set(DEPTH.get().saturating_sub(1));
}

pub fn is_inside_any_heap() -> bool {
    DEPTH.get() != 0
}

/// Whether a thread that is inside a heap would still be inside one after leaving it.
pub fn is_nested() -> bool {
    DEPTH.get() > 1
}
