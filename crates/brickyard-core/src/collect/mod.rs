//! Collecting: mark, plan, relocate, compact and sweep in a pause, and the background cycle for gen2.

pub mod background;
mod batches;
mod chain;
mod claims;
mod collection;
mod compact;
mod fate;
mod gang;
mod mark;
mod marker;
mod open_gaps;
mod plug_tree;
mod relocate;
mod remember;
mod weak;
mod work;
mod workers;

pub use batches::Batches;
pub use collection::{Collection, Order, Outcome, Scratch};
pub use gang::{Gang, abort_on_panic};
pub use weak::{Deaths, Doomed};
pub use workers::Workers;
