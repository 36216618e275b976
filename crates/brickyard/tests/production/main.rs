//! Conduct in production: limits, memory, threads and `fork`.

#[path = "../harness/mod.rs"]
mod harness;

mod cleanup;
mod committing;
mod ending;
mod exhaustion;
mod footprint;
mod fork;
mod fragmentation;
mod gauges;
mod lifecycle;
mod multitudes;
mod settings;
mod stopping;
mod threads;
