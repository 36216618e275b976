//! The collector behind Brickyard. This crate is an implementation detail with no public promise:
//! depend on `brickyard`.
//!
//! Imports point one way:
//!
//! ```text
//! memory <- tables <- object <- heap <- mutator <- collect <- verify <- collector
//! ```
//!
//! `config`, `policy`, `report` and `sync` stand beside that chain: any layer may use them, and they
//! use none of it but `memory`. The loom models compile all of it against stand-ins for `std`,
//! `libc`, `crossbeam` and `rayon`, in `loom_tests/platform`.

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
compile_error!("Brickyard runs on 64-bit Linux");

mod collect;
mod collector;
mod config;
mod heap;
mod memory;
mod mutator;
mod object;
mod policy;
pub mod report;
mod sync;
mod tables;
mod verify;

pub use collector::{
    Collection, Collector, Edge, Error, Finalizer, ForkGuard, HeapView, Local, Mutator, Placement,
    RootRegistration, TRIES_FOR_ROOM, fast_paths,
};
pub use config::{Config, ConfigError, Settings, parse_duration, parse_size};
pub use heap::OutOfMemory;
pub use memory::{Address, ThreadBuilder, os};
pub use mutator::{Handle, HandleKind, RootKind, RootSource, RootVisitor};
pub use object::{
    HEADER, Layout, MAX_ALIGN, MAX_MOVING_SIZE, MIN_OBJECT_SIZE, Object, RefMap, Refs, Scan, Slot,
    VisitFn, Weakness, Word, check_layout,
};
pub use report::Gauges;

/// Property tests run the same cases every time, unless `PROPTEST_RNG_SEED` chooses others.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    let mut config = Config { cases, failure_persistence: None, ..Config::default() };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}
