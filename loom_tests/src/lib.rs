//! The whole of `brickyard-core`, compiled from the source that ships against `loom_platform`, which
//! takes the place of `std`, `libc`, `crossbeam` and `rayon`. The models are in `tests/models`.

// The core's unit tests do not run inside a loom execution.
#![cfg(not(test))]
// The core is linted as itself. Here its private modules are public, and the stand-ins differ.
#![allow(missing_docs, dead_code, unused_imports, unfulfilled_lint_expectations, clippy::all)]

extern crate loom_platform as crossbeam;
extern crate loom_platform as libc;
extern crate loom_platform as rayon;
extern crate loom_platform as std;

/// Loom's threads share one thread of the system, so they need their own kind of local.
macro_rules! thread_local {
    ($($(#[$meta:meta])* static $name:ident: $type:ty = $value:expr;)*) => {$(
        $(#[$meta])*
        static $name: std::thread::LocalKey<$type> = {
            loom::thread_local!(static KEY: $type = $value);
            std::thread::LocalKey(&KEY)
        };
    )*};
}

#[path = "../../crates/brickyard-core/src/collect/mod.rs"]
pub mod collect;
#[path = "../../crates/brickyard-core/src/collector/mod.rs"]
pub mod collector;
#[path = "../../crates/brickyard-core/src/config/mod.rs"]
pub mod config;
#[path = "../../crates/brickyard-core/src/control/mod.rs"]
pub mod control;
#[path = "../../crates/brickyard-core/src/heap/mod.rs"]
pub mod heap;
#[path = "../../crates/brickyard-core/src/memory/mod.rs"]
pub mod memory;
#[path = "../../crates/brickyard-core/src/mutator/mod.rs"]
pub mod mutator;
#[path = "../../crates/brickyard-core/src/object/mod.rs"]
pub mod object;
#[path = "../../crates/brickyard-core/src/policy/mod.rs"]
pub mod policy;
#[path = "../../crates/brickyard-core/src/report/mod.rs"]
pub mod report;
#[path = "../../crates/brickyard-core/src/sync.rs"]
pub mod sync;
#[path = "../../crates/brickyard-core/src/tables/mod.rs"]
pub mod tables;
#[path = "../../crates/brickyard-core/src/verify/mod.rs"]
pub mod verify;
#[path = "../../crates/brickyard-core/src/version_lock.rs"]
pub mod version_lock;

// These are private to their layers, so the models that run them alone need them a second time.
#[path = "../../crates/brickyard-core/src/collect/address_set.rs"]
pub mod address_set;
#[path = "../../crates/brickyard-core/src/collect/backlog.rs"]
pub mod backlog;
#[path = "../../crates/brickyard-core/src/collect/claims.rs"]
pub mod claims;
#[path = "../../crates/brickyard-core/src/collect/findings.rs"]
pub mod findings;
#[path = "../../crates/brickyard-core/src/collector/holders.rs"]
pub mod holders;
#[path = "../../crates/brickyard-core/src/collect/key_index.rs"]
pub mod key_index;
#[path = "../../crates/brickyard-core/src/heap/meter.rs"]
pub mod meter;
#[path = "../../crates/brickyard-core/src/heap/pending.rs"]
pub mod pending;
#[path = "../../crates/brickyard-core/src/heap/ranked.rs"]
pub mod ranked;
#[path = "../../crates/brickyard-core/src/collect/remember.rs"]
pub mod remember;
#[path = "../../crates/brickyard-core/src/collect/tracer.rs"]
pub mod tracer;
#[path = "../../crates/brickyard-core/src/collect/weak_object.rs"]
pub mod weak_object;
#[path = "../../crates/brickyard-core/src/collect/work.rs"]
pub mod work;

// The one protocol that is not the core's.
#[path = "../../crates/brickyard-libgc/src/world/rendezvous.rs"]
pub mod rendezvous;
