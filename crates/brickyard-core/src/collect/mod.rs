//! Collecting: mark, plan, relocate, compact and sweep in a pause, and the background cycle for gen2.

pub mod background;
mod batches;
mod board;
mod chain;
mod claims;
mod collection;
mod compact;
mod fate;
mod findings;
mod gang;
mod mark;
mod marker;
mod open_gaps;
mod order;
mod plan;
mod plug_budget;
mod plug_tree;
mod relocate;
mod remains;
mod remember;
pub mod survey;
mod tracer;
mod weak;
mod weak_object;
mod work;
mod workers;

pub use batches::Batches;
pub use board::abort_on_panic;
pub use collection::Collection;
pub use findings::Scratch;
pub use gang::Gang;
pub use order::Order;
pub use remains::{Doomed, DoomedBatch, Remains};
pub use weak::Deaths;
pub use workers::Workers;
