//! Conservatively scanned stacks: a thread's own, and those of fibers.
//!
//! No thread reads a stack that another is running on. Before it leaves the heap, a mutator copies
//! its registers and the words of its stack that point into the heap, and pauses read the copy. So
//! there are no signals, and the thread runs on freely while it is outside.
//!
//! A suspended stack has such a copy, made just before the switch, for what the switch puts
//! elsewhere. It is also read in place, for what other fibers have written to it since.

use std::cell::Cell;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use brickyard_core::{Address, RootRegistration, RootSource, RootVisitor, Word, os};

use super::fast_paths::Tables;
use super::registers;
use super::roots::range_of;
use crate::{Collector, Error};

const UNKNOWN_STACK: Error =
    Error::Invalid("the thread is running on a stack that the mutator was not switched to");

struct Contents {
    copy: Vec<Word>,
    /// The part that is read in place. Empty while a thread is running on the stack.
    suspended: Range<Address>,
}

/// The lock is never contended: mutators take it inside the heap, and pauses with the world stopped.
struct Source(Mutex<Contents>);

impl Source {
    fn lock(&self) -> MutexGuard<'_, Contents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

// SAFETY: it lists no slots.
unsafe impl RootSource for Source {
    fn visit(&self, roots: &mut RootVisitor) {
        let Contents { copy, suspended } = &*self.lock();
        // SAFETY: the contracts of `Fiber::register` and `Mutator::switch_stack`.
        let in_place = unsafe { registers::words(suspended.start, suspended.end) };
        copy.iter().copied().chain(in_place).for_each(|word| roots.ambiguous(word));
    }
}

pub(super) struct Stack {
    bounds: Range<Address>,
    heap: Range<usize>,
    source: Arc<Source>,
    _registration: RootRegistration,
}

impl Stack {
    fn new(collector: &Collector, bounds: Range<Address>, suspended: Range<Address>) -> Arc<Self> {
        let source = Arc::new(Source(Mutex::new(Contents { copy: Vec::new(), suspended })));
        let _registration = collector.core.add_roots(source.clone());
        Arc::new(Self { bounds, heap: Tables::of(collector).heap(), source, _registration })
    }

    pub fn of_this_thread(collector: &Collector) -> Result<Arc<Self>, Error> {
        thread_local! {
            /// Finding the main thread's stack means parsing a file.
            static BOUNDS: Cell<Option<(Address, Address)>> = const { Cell::new(None) };
        }
        BOUNDS.set(BOUNDS.get().or_else(|| os::thread_stack().map(|span| (span.start, span.end))));
        let (start, end) =
            BOUNDS.get().ok_or(Error::Invalid("the system cannot say where the stack is"))?;
        Ok(Self::new(collector, start..end, end..end))
    }

    /// Copies the registers and this stack, which must be the one in use. Returns the part in use.
    #[inline(never)]
    pub fn publish(&self) -> Result<Range<Address>, Error> {
        let (saved, top) = registers::capture();
        if !self.bounds.contains(&top) {
            return Err(UNKNOWN_STACK);
        }
        // SAFETY: these are the frames of this call and of its callers.
        let frames = unsafe { registers::words(top, self.bounds.end) };
        let words = saved.into_iter().map(Word::new).chain(frames);
        let copy = &mut self.source.lock().copy;
        copy.clear();
        words
            .filter(|word| self.heap.contains(&(word.get() as usize)))
            .for_each(|word| copy.push(word));
        Ok(top..self.bounds.end)
    }

    /// Suspends this stack and resumes `next`, inside the heap.
    pub fn switch_to(&self, next: &Self) -> Result<(), Error> {
        if self.heap != next.heap {
            return Err(Error::Invalid("the fiber belongs to another collector"));
        }
        match self.publish() {
            Ok(in_use) => self.source.lock().suspended = in_use,
            // The thread attached while it was on the fiber.
            Err(_) if next.publish().is_ok() => {}
            Err(error) => return Err(error),
        }
        next.source.lock().suspended = next.bounds.end..next.bounds.end;
        Ok(())
    }
}

/// The stack of a fiber or coroutine, scanned conservatively until this is dropped.
///
/// Threads tell their mutator of each switch with [`switch_stack`](super::Mutator::switch_stack).
/// Until the first switch to it, the whole stack is scanned; from then on, only the part in use.
pub struct Fiber(pub(super) Arc<Stack>);

impl Fiber {
    /// Registers the `len` bytes from `start`, the stack's lowest address.
    ///
    /// # Errors
    /// [`Error::Invalid`] if `start` is null or the range wraps round.
    ///
    /// # Safety
    /// 1. The memory, which so includes no guard page, is readable until this is dropped.
    pub unsafe fn register(
        collector: &Collector,
        start: *const u8,
        len: usize,
    ) -> Result<Self, Error> {
        let bounds = range_of(start, len)?;
        Ok(Self(Stack::new(collector, bounds.clone(), bounds)))
    }
}

impl fmt::Debug for Fiber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fiber").finish_non_exhaustive()
    }
}
