//! The program's threads: who they are, where their stacks lie, and how they are stopped.

pub mod allocator;
mod futex;
pub mod mappings;
mod own_memory;
pub mod presence;
mod rendezvous;
pub mod stack;
