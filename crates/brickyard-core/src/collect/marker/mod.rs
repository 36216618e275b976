//! One worker's marking loop, for pauses and for the background cycle alike.
//!
//! The stack holds references that have not been looked at yet. Those to unmarked objects pass
//! through a prefetch ring, so that each header has arrived by the time that it is claimed and scanned.
//! Objects that were made together lie together, though, and for those the ring only gets in the
//! way of the processor's own prediction. So references within a region are followed at once.

mod cells;
mod drain;
mod follow;
mod links;
mod neighbourhood;
mod sorting;
mod task;

pub use drain::STRIDE;
pub use follow::{Marker, REMEMBERED_TAG, Scope, WORK_PER_OBJECT};
