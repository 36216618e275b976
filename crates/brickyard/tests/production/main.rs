//! Conduct in production: limits, memory, threads and `fork`.

#[path = "../harness/mod.rs"]
mod harness;

mod committing;
mod ending;
mod exhaustion;
mod footprint;
mod fork;
mod gauges;
mod lifecycle;
mod settings;
mod stopping;
mod threads;
