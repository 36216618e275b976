//! What collections keep, free and cost, seen through the public API.

#[path = "../harness/mod.rs"]
mod harness;

mod adapting;
mod background;
mod boundaries;
mod cards;
mod fixed;
mod neighbours;
mod pinning;
mod shapes;
mod threads;
mod tracers;
