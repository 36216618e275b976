//! The virtual machine.

mod execute;
mod runtime;
mod stack;
mod thread;

use brickyard::{Cx, Mutator, OutOfMemory, Value, ValueRoot};

use crate::error::Error;
use crate::value::World;
pub use runtime::{Input, Runtime, run};
pub use thread::spawn;

/// What instructions and builtins work with during one entry into the heap.
pub struct Host<'a, 'gc> {
    pub cx: Cx<'gc>,
    pub world: &'a World<'gc>,
    pub runtime: &'a Runtime,
}

/// The part of a builtin that may block or collect. With no result, the call's value is unspecified.
pub type Errand =
    Box<dyn FnOnce(&mut Mutator, &std::sync::Arc<Runtime>) -> Result<Option<ValueRoot>, Error>>;

/// Why the machine has stopped. Unless it yields or halts, it is still at the instruction in question.
pub enum Trap<'gc> {
    /// The collector is waiting, or the stack needs attention.
    Yield,
    Halt,
    /// The instruction can be run again after a collection.
    OutOfMemory,
    /// The builtin goes on outside the heap.
    Outside(Errand),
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
