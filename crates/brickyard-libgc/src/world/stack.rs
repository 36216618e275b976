//! Which memory is a thread's stack, given where its stack pointer is.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use brickyard_core::{Address, os};

use super::mappings::Mappings;
use crate::base::Range;
use crate::base::messages::fatal;
use crate::base::variables::GC_stackbottom;

/// A stack pointer further than this from the bottom that we were told of may be on some other stack.
const DEEPEST_TRUSTED: usize = 8 << 20;
/// How deep the first thread's stack is taken to be. Beyond that it is found among the mappings.
const DEEPEST_INITIAL: usize = 1 << 30;

unsafe extern "C" {
    safe static __libc_stack_end: Address;
}

pub struct Stack {
    /// The one that the thread was started on. Except in the first thread, its thread-local data are at the end.
    native: Range,
    /// The end of the one that the program says it is on. `None` stands for `GC_stackbottom`.
    bottom: Option<AtomicUsize>,
}

/// The stack that the calling thread was started on.
pub fn native_stack() -> Range {
    // For the first thread, the C library would parse all of `/proc/self/maps`.
    let depth = os::stack_limit().unwrap_or(usize::MAX).min(DEEPEST_INITIAL);
    let initial = __libc_stack_end - depth..__libc_stack_end;
    if initial.contains(&Address::from_ptr(&raw const depth)) {
        return initial;
    }
    let stack = os::thread_stack().unwrap_or_else(|| fatal("cannot find this thread's stack"));
    stack.start..stack.end
}

impl Stack {
    /// The calling thread's.
    pub fn new(bottom: Option<Address>) -> Self {
        let native = native_stack();
        Self { bottom: Some(bottom.unwrap_or(native.end).get().into()), native }
    }

    /// The calling thread's, if that starts the collector.
    pub fn primordial() -> Self {
        let native = native_stack();
        _ = GC_stackbottom.compare_exchange(0, native.end.get(), Relaxed, Relaxed);
        Self { native, bottom: None }
    }

    /// Changed by the thread itself, or under the allocation lock.
    pub fn bottom(&self) -> &AtomicUsize {
        self.bottom.as_ref().unwrap_or(&GC_stackbottom)
    }

    /// Passes on what must be scanned of a thread that is at rest at `top`. It is all readable.
    pub fn ranges(&self, top: Address, mappings: &Mappings, mut each: impl FnMut(Range)) {
        let (native, bottom) = (&self.native, Address::new(self.bottom().load(Relaxed)));
        if native.contains(&top) {
            return each(top..native.end);
        }
        let is_told = !(native.start..=native.end).contains(&bottom) && top <= bottom;
        if is_told && bottom - top <= DEEPEST_TRUSTED {
            return each(top..bottom);
        }
        // It is on a fiber's stack or a signal stack, and has left its own at some unknown depth.
        if let Some(mapping) = mappings.around(top) {
            each(top..if is_told { bottom.min(mapping.end) } else { mapping.end });
        }
        let is_passed_on =
            |mapping: &Range| mapping.contains(&top) && top < native.start && !is_told;
        if let Some(mapping) = mappings.around(native.end - 1).filter(|it| !is_passed_on(it)) {
            each(mapping.start.max(native.start)..native.end);
        }
    }
}
