//! The front of a collector: its handle, its mutators, and what they can do.

mod allocate;
mod attach;
mod caller;
mod chunks;
mod claim;
mod ephemerons;
mod error;
pub mod fast_paths;
mod finalizing;
mod fork;
mod handle;
mod holders;
mod hosted;
mod inspect;
mod local;
mod mutator;
mod news;
mod operations;
mod owner;
mod paying;
mod probe;
mod resting;

pub use allocate::Placement;
pub use caller::Caller;
pub use ephemerons::Ephemeron;
pub use error::Error;
pub use finalizing::NewCaller;
pub use fork::ForkGuard;
pub use handle::{Collection, Collector, RootRegistration};
pub use inspect::HeapView;
pub use local::{Local, TRIES_FOR_ROOM};
pub use mutator::Mutator;
pub use probe::WeakCollector;
pub use resting::RestingRegistration;
