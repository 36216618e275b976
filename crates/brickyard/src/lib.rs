//! A concurrent, multi-heap, generational garbage collector for multithreaded runtimes.
//!
//! ```
#![doc = include_str!("../examples/first_steps.rs")]
//! ```
//!
//! # The model
//!
//! A thread [attaches](Collector::attach) to a [`Collector`] and touches the heap only inside
//! [`Mutator::enter`]. Nothing moves or dies while a thread is inside, so a [`Gc`] is a bare
//! pointer; the lifetime `'gc` keeps it from leaving. A thread that is outside never delays a
//! collection, so it may sleep, block or `await`. A long loop polls [`Cx::should_yield`].
//!
//! A recursive interpreter uses [`Mutator::scope`] instead, in which a collection can happen at any
//! depth. What it needs across one is in a [`Local`], and forgetting that is a compile error.
//!
//! | to | use |
//! | --- | --- |
//! | define a heap type | [`#[derive(Trace)]`](derive@Trace), [`Opaque`] for foreign types, [`trait_object!`] |
//! | allocate | [`Cx::alloc`] and its kin, [`Mutator::alloc_zeroed`] |
//! | change a reference | [`Field`], [`ValueField`], [`Atomic`] |
//! | change an enum, or any other value | [`GcCell`] |
//! | mix references and immediates | [`Value`], [`Untyped`] |
//! | keep things between entries | [`Root`], [`ValueRoot`], [`Rooted`], [`Pinned`] |
//! | refer without keeping alive | [`Weak`], [`Ephemeron`], [`Cx::add_finalizer`] |
//! | hold many things | [`GcVec`], [`GcMap`], [`WeakMap`], [`WeakSet`] |
//! | bring your own layouts, stacks or JIT | [`raw`] |

// The derive names this crate by its public path.
extern crate self as brickyard;

mod allocate;
mod builder;
mod collections;
mod collector;
mod cx;
mod error;
mod fork;
mod inspect;
mod mutator;
pub mod raw;
mod reference;
mod reservation;
mod retry;
mod roots;
mod scope;
mod statistics;
mod trace;

pub use brickyard_derive::{Rootable, Trace};

pub use builder::{Builder, ConfigError, ParseError, parse_duration, parse_size};
pub use collections::{
    ByContent, ByIdentity, GcMap, GcMapIter, GcVec, GcVecIter, Keying, WeakMap, WeakSet,
};
pub use collector::{Collection, Collector};
pub use cx::Cx;
pub use error::{Error, OutOfMemory};
pub use fork::ForkGuard;
pub use inspect::{
    Census, CensusEntry, HeapEdge, HeapGraph, HeapNode, PathStep, RootKind, RootPath,
};
pub use mutator::Mutator;
pub use reference::{
    Atomic, Ephemeron, Field, Gc, GcCell, Headed, Managed, OneWord, Untyped, Value, ValueField,
    Weak,
};
pub use roots::{Pinned, Root, Rooted, ValueRoot};
pub use scope::{Local, Scope};
pub use statistics::{Collections, Pauses, Reason, Stalls, Statistics};
pub use trace::{Leaf, Opaque, Rootable, Trace, Tracer, Zeroable};

/// What the derives expand to, and what our other crates share. Not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use brickyard_core::ThreadBuilder;
    pub use brickyard_core::report::{Entry, FieldValue, Observer};

    pub use crate::inspect::{GraphSource, with_stopped_heap};
    pub use crate::reference::{ImplementedBy, Pointee, Sealed, view_trait_object};
    pub use crate::statistics::Probe;
    pub use crate::trace::derive_support::*;
}
