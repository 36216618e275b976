//! A thread's stack.
//!
//! The newest frames are in a plain `Vec` that is a root: writing to it needs no barrier, but every
//! collection scans all of it. So when it grows long, its older half moves to the heap. There it is
//! promoted like any other object, and deep recursion costs young collections nothing.

use brickyard::{Cx, Gc, Rootable, Trace, Value};

use crate::bytecode::{Code, Label};
use crate::trap::{Outcome, Trap};

/// The rooted part spills when it has more values than this.
const SPILL_AT: usize = 4096;
/// How far the stack may grow between two entries.
const SLACK: usize = 256;
/// Recursion that takes more than this is taken to be endless.
const MAX_BYTES: usize = 512 << 20;

/// A procedure that waits for a call to return.
#[derive(Clone, Copy, Trace)]
pub struct Caller {
    pub resume: Label,
    /// How far below the callee's registers its own begin.
    pub size: u32,
}

#[derive(Trace)]
struct Segment<'gc> {
    values: Gc<'gc, [Value<'gc>]>,
    callers: Gc<'gc, [Caller]>,
    older: Option<Gc<'gc, Segment<'gc>>>,
}

#[derive(Default, Rootable)]
pub struct Stack<'gc> {
    pub values: Vec<Value<'gc>>,
    pub callers: Vec<Caller>,
    /// Where the running procedure's registers begin.
    pub base: usize,
    pub pc: usize,
    older: Option<Gc<'gc, Segment<'gc>>>,
    spilled_bytes: usize,
    spilled_calls: usize,
}

impl<'gc> Stack<'gc> {
    /// Makes room to run in, and returns the highest base at which any frame fits.
    pub fn open(&mut self, cx: Cx<'gc>, code: &Code) -> Outcome<'gc, usize> {
        if self.base > SPILL_AT {
            self.spill(cx)?;
        }
        self.values.resize(self.base + SLACK + code.largest_frame, Value::NULL);
        Ok(self.base + SLACK)
    }

    /// Drops the dead registers, which would keep garbage alive.
    pub fn close(&mut self, code: &Code) {
        self.values.truncate(self.base + code.sites[self.pc].top + 1);
    }

    fn spill(&mut self, cx: Cx<'gc>) -> Outcome<'gc, ()> {
        if self.spilled_bytes > MAX_BYTES {
            return Err(Trap::Raised("stack overflow: is the recursion endless?".into()));
        }
        let calls = self.callers.len().div_ceil(2);
        let size = self.callers[..calls].iter().map(|caller| caller.size as usize).sum();
        let values = cx.try_alloc_slice(&self.values[..size])?;
        let callers = cx.try_alloc_slice(&self.callers[..calls])?;
        self.older = Some(cx.try_alloc(Segment { values, callers, older: self.older })?);
        self.values.drain(..size);
        self.callers.drain(..calls);
        self.base -= size;
        self.spilled_bytes += size_of_val(&*values) + size_of_val(&*callers);
        self.spilled_calls += calls;
        Ok(())
    }

    /// Brings back the newest spilled frames, once there are no other callers to return to.
    /// Returns how far that has moved the running frame.
    #[cold]
    pub fn refill(&mut self) -> usize {
        let segment = self.older.expect("the first frame halts instead of returning");
        self.values.splice(..0, segment.values.iter().copied());
        self.callers.extend_from_slice(&segment.callers);
        self.older = segment.older;
        self.spilled_bytes -= size_of_val(&*segment.values) + size_of_val(&*segment.callers);
        self.spilled_calls -= segment.callers.len();
        segment.values.len()
    }

    pub fn depth(&self) -> usize {
        self.spilled_calls + self.callers.len()
    }

    /// The current instruction, and then each call that led to it.
    pub fn trail(&self) -> impl Iterator<Item = usize> {
        let segments = std::iter::successors(self.older, |segment| segment.older);
        let spilled = segments.flat_map(|segment| Gc::as_ref(segment.callers).iter().rev());
        let callers = self.callers.iter().rev().chain(spilled);
        std::iter::once(self.pc).chain(callers.map(|caller| caller.resume as usize - 1))
    }
}
