//! The front of a collector: its handle, its mutators, and what they can do.

mod allocate;
mod attach;
mod claim;
mod error;
pub mod fast_paths;
mod fork;
mod handle;
mod holders;
mod hosted;
mod inspect;
mod local;
mod news;
mod operations;
mod owner;
mod probe;
mod untyped;

pub use allocate::Placement;
pub use attach::{Finalizer, Mutator};
pub use error::Error;
pub use fork::ForkGuard;
pub use handle::{Collection, Collector, RootRegistration};
pub use inspect::HeapView;
pub use local::{Local, TRIES_FOR_ROOM};
pub use probe::WeakCollector;
