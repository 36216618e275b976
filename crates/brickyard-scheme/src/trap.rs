//! How an instruction or a builtin stops the machine.

use std::sync::Arc;

use brickyard::{Mutator, OutOfMemory, Value, ValueRoot};

use crate::error::Error;
use crate::runtime::Runtime;

/// The part of a builtin that may block or collect. With no result, the call's value is unspecified.
pub type Errand = Box<dyn FnOnce(&mut Mutator, &Arc<Runtime>) -> Result<Option<ValueRoot>, Error>>;

/// What a new thread does last, given the result of its procedure.
pub type Finish = Box<dyn FnOnce(&mut Mutator, &Runtime, ValueRoot) + Send>;

/// A thread to start.
pub struct Spawn {
    pub thunk: ValueRoot,
    pub finish: Finish,
    /// The value of the call that starts it.
    pub result: ValueRoot,
}

/// Why the machine has stopped. Unless it yields or halts, it is still at the instruction in question.
pub enum Trap<'gc> {
    /// The collector is waiting, or the stack needs attention.
    Yield,
    Halt,
    /// The instruction can be run again after a collection.
    OutOfMemory,
    /// The builtin goes on outside the heap.
    Outside(Errand),
    /// The builtin asks for a thread, which only the machine can run.
    Spawn(Box<Spawn>),
    Unbound,
    /// What was expected, and what came instead.
    Type(&'static str, Value<'gc>),
    /// A problem to report under the name of the procedure that met it.
    Failed(String),
    /// A whole message.
    Raised(String),
}

impl From<OutOfMemory> for Trap<'_> {
    #[inline]
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

impl From<String> for Trap<'_> {
    fn from(problem: String) -> Self {
        Self::Failed(problem)
    }
}

pub type Outcome<'gc, T = Value<'gc>> = Result<T, Trap<'gc>>;
