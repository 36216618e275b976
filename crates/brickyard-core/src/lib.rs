//! The collector behind Brickyard. This crate is an implementation detail with no public promise:
//! depend on `brickyard`.
//!
//! Imports point one way, between these layers and between the files of each:
//!
//! ```text
//! memory <- tables <- object <- heap <- mutator <- collect <- verify <- control <- collector
//! ```
//!
//! `config`, `policy`, `report` and `sync` stand beside that chain: any layer may use them, and they
//! use none of it but `memory`. The loom models compile all of it against stand-ins for `std`,
//! `libc`, `crossbeam` and `rayon`, in `loom_tests/platform`. `docs/architecture.md` has a glossary.
//!
//! Two proofs, in `heap::proof`, say when a function may run: `Inside`, that this thread is in the
//! heap and so no pause can begin, and `Stopped`, that the world is stopped.
//!
//! # An allocation
//!
//! 1. [`Local::reserve`] bumps a cursor, with `Bump::try_allocate`. The embedder fills the object in,
//!    and [`Local::publish`] writes its header.
//! 2. At the end of a brick, `chunks::reserve_moving` makes the brick's entry true. At the end of a
//!    chunk it asks `Heaps::take_chunk`, whose `Nursery` may open a region from `Supply::take`.
//! 3. `paying::charge` counts the chunk with `Triggers::charge`. If that spends gen0, the thread's gate
//!    asks it to yield. Allocation itself never collects.
//!
//! # A pause
//!
//! 1. The thread leaves, and its next [`Local::enter`] calls `due::attend`, which chooses a `Request`.
//!    If memory is short, `room::make_room` chooses ever dearer ones.
//! 2. `pause::with_world_stopped` stops the others with `Handshake::stop`, takes their chunks, and
//!    makes the `Stopped` proof. `request::carry_out` turns the request into a collection.
//! 3. `collecting::collect` gathers the roots, and `Collection::run` takes the steps: `Evacuation::trace`
//!    and `weak::process`; or else `Mark::run`, `weak::process`, `Marked::plan` and a `Compaction`.
//! 4. `Budget::end_collection` sets the next triggers. The world restarts, and only then is the pause
//!    reported and `Finalization::wake` called.
//!
//! # A background cycle
//!
//! 1. When `Triggers::is_old_due`, the next pause is `cycle_pauses::open_cycle`. It tenures all that is
//!    young, `settled::prepare_cycle` sets apart what a partial cycle leaves alone, and
//!    `Background::open` takes the snapshot.
//! 2. `helper::help` takes one short `Background::step`: for `background_thread::conduct` while a core
//!    is free, and for a mutator that owes work in `helper::assist`. Meanwhile `Barrier::store` shades
//!    what it overwrites.
//! 3. Once marking has run dry, `cycle_pauses::close_marking` ends it in a pause, and starts the sweep.
//! 4. Further steps sweep. The last one calls `Budget::learn_from_cycle` and `Engine::end_cycle`.
//!    The next young pauses each take a batch along, in `collecting::defragment`.

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
compile_error!("Brickyard runs on 64-bit Linux");

mod collect;
mod collector;
mod config;
mod control;
mod heap;
mod memory;
mod mutator;
mod object;
mod policy;
pub mod report;
mod sync;
mod tables;
mod verify;
mod version_lock;

pub use collect::{Host, Marks, survey};
pub use collector::{
    Caller, Collection, Collector, Ephemeron, Error, ForkGuard, HeapView, Local, Mutator,
    NewCaller, Placement, RestingRegistration, RootRegistration, TRIES_FOR_ROOM, WeakCollector,
    fast_paths,
};
pub use config::{Config, ConfigError, Settings, parse_duration, parse_size};
pub use heap::{CustomScan, MAX_BARE_SIZE, OutOfMemory};
pub use memory::{Address, ThreadBuilder, os};
pub use mutator::{FinalizerClosure, Handle, HandleKind, RootKind, RootSource, RootVisitor};
pub use object::{
    HEADER, Layout, MAX_ALIGN, MAX_MOVING_SIZE, MIN_OBJECT_SIZE, Object, RefMap, Refs, Scan, Slot,
    VisitFn, Weakness, Word, check_layout,
};
pub use report::Gauges;
pub use version_lock::{Version, VersionGuard, VersionLock};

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
