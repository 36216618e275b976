//! The background cycle: gen2 is marked and swept while the mutators run.
//!
//! ```text
//! Idle --opening pause--> Marking --closing pause--> Sweeping --last region--> Idle
//! ```
//!
//! The opening pause tenures all that is young and takes the roots, so the snapshot is gen2 alone.
//! The barrier shades what stores overwrite, and whatever enters gen2 afterwards is marked as it
//! enters, so the closing pause has only the barrier's last buffers to finish. If there are many weak
//! objects or finalizers to deal with, marking goes on through the `ledger`'s phases, a closing pause each.
//!
//! The work is done in short steps by whoever has time: our own threads, or a mutator that has
//! allocated faster than they keep up. Every step runs *inside the heap*, like a mutator, so a young
//! collection never runs beside one.

mod context;
mod cycle;
mod edges;
mod ledger;
mod marking;
mod shaded;
mod shading;
mod sweeping;
mod waiting;

pub use context::{CleanUp, Context};
pub use cycle::{Background, Stage};
pub use shading::object_to_shade;
pub use sweeping::Tally;
