//! The mutators' side: allocation, the barrier, the handshake that stops them, and their roots.

mod barrier;
mod bump;
mod handle_table;
mod handles;
mod handshake;
mod roots;
mod thread;
mod watch;

pub use barrier::Barrier;
pub use bump::Bump;
pub use handle_table::{HandleMaker, HandleTable, TakenChunks};
pub use handles::{Handle, HandleKind};
pub use handshake::{Gate, Handshake, Stopped};
pub use roots::{RootKind, RootSet, RootSource, RootSources, RootVisitor, Sources};
pub use thread::Thread;
pub use watch::{Duty, Watch, Watches};
