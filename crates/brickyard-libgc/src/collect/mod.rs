//! Collecting: the roots, what follows from the marks, and the start of the collector that does it.

mod collection;
pub mod disclaim;
pub mod environment;
pub mod finalizers;
pub mod fork;
pub mod links;
pub mod program;
pub mod roots;
pub mod segments;
pub mod start;
pub mod toggles;

pub use collection::{Why, collect, may_pause};
