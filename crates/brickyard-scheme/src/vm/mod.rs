//! The virtual machine.

mod execute;
mod program;
mod stack;
mod thread;

pub use program::run;
