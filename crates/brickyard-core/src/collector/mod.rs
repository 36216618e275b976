//! The collector as a whole: its handle, its mutators, and when it pauses for what.

mod allocate;
mod assist;
mod budget;
mod conductor;
mod cycle;
mod errands;
mod error;
pub mod fast_paths;
mod finalize;
mod fork;
mod handle;
mod inspect;
mod local;
mod operations;
mod pause;
mod phases;
mod room;
mod schedule;
mod serve;
mod shared;

pub use allocate::{Placement, TRIES_FOR_ROOM};
pub use error::Error;
pub use finalize::Finalizer;
pub use fork::ForkGuard;
pub use handle::{Collection, Collector, RootRegistration};
pub use inspect::{Edge, HeapView};
pub use local::{Local, Mutator};
