//! A `libgc.so.1` with the binary interface of the Boehm collector 8.2, as a front on Brickyard's untyped
//! objects. It has no Rust interface; `docs/libgc.md` describes the C one.
//!
//! Imports point one way, and all of the process-wide state is in these modules:
//!
//! ```text
//! base <- world <- heap <- collect <- api
//! ```
//!
//! # An allocation
//!
//! `api::allocate::allocate` finds the thread's record in one load, puts the stop signal off with a flag,
//! and takes a cell from the mutator's free run. When that is empty, `allocate_slowly` collects if it is
//! due, runs finalizers, and goes to the core for more. Only collecting takes the allocation lock.
//!
//! # A collection
//!
//! 1. `collect::collect` has the allocation lock, so no other can begin. It saves the thread's registers,
//!    moves to a stack of our own, and asks the core for a pause.
//! 2. The core calls `Program::stop`, which lists the loaded files' data and stops the registered
//!    threads while it holds the loader's lock. `world::rendezvous` has the protocol.
//! 3. `roots::gather` reads the data, the stacks and what the program pushes. The core marks.
//! 4. `Program::after_marking` clears the disappearing links and finds the finalizers that are due.
//! 5. `Program::restart` lets the threads go. Only then is anything reported.
//!
//! Between 2 and 5 a stopped thread may hold any lock of the C library's, so Rust's allocations come from
//! `world::allocator`, and the core has started its workers beforehand.

#![allow(non_snake_case, non_upper_case_globals, reason = "the names are the interface's")]

mod api;
mod base;
mod collect;
mod heap;
mod world;
