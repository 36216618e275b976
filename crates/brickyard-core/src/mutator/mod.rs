//! The mutators' side: allocation, the barrier, the handshake that stops them, and their roots.

pub mod barrier;
mod bump;
mod death_hook;
pub mod depth;
mod finalizer;
mod handle_lists;
mod handle_table;
mod handles;
mod handshake;
mod resting;
mod roots;
mod runs;
mod thread;

pub use death_hook::{DeathHook, DeathHooks, OnDeath, TakenHooks};
pub use finalizer::{
    DueFinalizer, FINALIZER_PACKET, Finalize, FinalizerClosure, FinalizerHook, FinalizerList,
    FinalizerPacket,
};
pub use handle_table::{HandleMaker, HandleTable};
pub use handles::{Handle, HandleKind};
pub use handshake::{Gate, Handshake, Stop};
pub use resting::{Resting, RestingRoots};
pub use roots::{RootKind, RootSet, RootSource, RootSources, RootVisitor, Sources};
pub use runs::{RUNS_PER_SCAN, Runs};
pub use thread::{Member, Thread};
