//! The compiled program. It holds no references, so it lives outside the heap, shared by all threads.

use crate::datum::{Form, Name};

/// An index into the running procedure's frame: the procedure itself, its arguments, then the rest.
pub type Register = u16;
/// An index into [`Code::ops`].
pub type Label = u32;

/// Every thread starts here, with a call of the procedure in register 0.
pub const START: [Op; 2] = [Op::Call { window: 0, count: 0 }, Op::Halt];

/// An instruction. One that fails has changed nothing, so it can be run again after a collection.
#[derive(Clone, Copy)]
#[rustfmt::skip]
pub enum Op {
    Move { to: Register, from: Register },
    Integer { to: Register, value: i32 },
    Unspecified { to: Register },
    /// Reads a global variable or a constant.
    Load { to: Register, slot: u32 },
    Store { from: Register, slot: u32 },
    Captured { to: Register, index: u16 },
    /// A variable that changes lives in a cell, so that closures can share it.
    NewCell { to: Register, from: Option<Register> },
    GetCell { to: Register, cell: Register },
    SetCell { cell: Register, from: Register },
    /// Captures the `count` registers from `window` on.
    Closure { window: Register, count: u16, procedure: u32 },

    Car { to: Register, pair: Register },
    Cdr { to: Register, pair: Register },
    Cons { to: Register, a: Register, b: Register },
    Add { to: Register, a: Register, b: Register },
    AddInteger { to: Register, a: Register, value: i32 },
    Subtract { to: Register, a: Register, b: Register },
    Multiply { to: Register, a: Register, b: Register },
    VectorRef { to: Register, a: Register, b: Register },
    /// Calls a builtin on the `count` registers from `window` on, and leaves its result in `window`.
    Builtin { window: Register, count: u16, index: u16 },

    Jump { target: Label },
    /// A jump backwards, which polls the collector.
    Loop { target: Label },
    /// Each of these jumps if the result of its test is `when`.
    IfTrue { a: Register, when: bool, target: Label },
    IfNull { a: Register, when: bool, target: Label },
    IfPair { a: Register, when: bool, target: Label },
    IfSame { a: Register, b: Register, when: bool, target: Label },
    IfEqual { a: Register, b: Register, when: bool, target: Label },
    IfLess { a: Register, b: Register, when: bool, target: Label },
    IfAtMost { a: Register, b: Register, when: bool, target: Label },

    /// Calls the procedure in `window`, which becomes its register 0 and then holds its result.
    Call { window: Register, count: u16 },
    /// A builtin has no frame to reuse and comes back, so a `Return` follows this and `Apply`.
    TailCall { window: Register, count: u16 },
    /// A tail call whose arguments are the list in the register after `window`.
    Apply { window: Register },
    Return { from: Register },
    Halt,
}

impl Op {
    pub fn target_mut(&mut self) -> Option<&mut Label> {
        match self {
            Self::Jump { target }
            | Self::IfTrue { target, .. }
            | Self::IfNull { target, .. }
            | Self::IfPair { target, .. }
            | Self::IfSame { target, .. }
            | Self::IfEqual { target, .. }
            | Self::IfLess { target, .. }
            | Self::IfAtMost { target, .. } => Some(target),
            _ => None,
        }
    }

    /// Where a call leaves its result.
    pub fn window(self) -> Option<usize> {
        match self {
            Self::Builtin { window, .. }
            | Self::Call { window, .. }
            | Self::TailCall { window, .. }
            | Self::Apply { window } => Some(window.into()),
            _ => None,
        }
    }
}

/// What is known about an instruction, for errors and for collections.
#[derive(Clone, Default)]
pub struct Site {
    /// 0 in the library.
    pub line: u32,
    /// The variable that it reads, or the standard procedure that it performs or calls.
    pub name: Option<Name>,
    /// The registers above this one are dead.
    pub top: usize,
}

/// The head of a closure.
#[derive(Clone, Copy, brickyard::Trace)]
pub struct Procedure {
    pub entry: Label,
    pub required: u16,
    pub has_rest: bool,
}

/// What a slot holds when the program starts.
pub enum Slot {
    Unbound,
    Builtin(u16),
    Constant(Form),
}

#[derive(Default)]
pub struct Code {
    pub file: String,
    pub ops: Vec<Op>,
    /// One for each instruction.
    pub sites: Vec<Site>,
    /// The last is the program itself.
    pub procedures: Vec<(Procedure, Option<Name>)>,
    pub slots: Vec<Slot>,
    /// By the index that values, slots and instructions know a builtin by.
    pub builtin_names: Vec<&'static str>,
    /// No frame has more registers.
    pub largest_frame: usize,
}

impl Code {
    pub fn name_of(&self, procedure: Procedure) -> &str {
        let found = self.procedures.iter().find(|(known, _)| known.entry == procedure.entry);
        found.and_then(|(_, name)| name.as_deref()).unwrap_or("lambda")
    }
}
