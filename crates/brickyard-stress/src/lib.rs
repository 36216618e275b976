//! The stress oracle: random mutation on many threads, checked against a shadow graph.
//!
//! Every object starts with a unique stamp, and the shadow, which lies outside the heap, holds what
//! each of its slots should refer to. A run is a series of rounds. In a round, threads take random
//! steps and check all that they read; between rounds, one thread compares the whole heap.
//!
//! Imports point one way:
//!
//! ```text
//! kind, fault <- link <- shadow <- world <- objects <- check, create <- roots <- round
//!     <- steps <- chains <- worker <- run <- checkpoint <- course <- oracle
//! ```

#![deny(unsafe_code)]

mod action;
mod block;
mod chains;
mod check;
mod checkpoint;
mod course;
mod create;
mod descent;
mod fault;
mod footprint;
mod interior;
mod kept;
mod kind;
mod link;
mod lock;
mod objects;
mod oracle;
mod pauses;
mod phase;
mod plan;
mod resource;
mod roots;
mod round;
mod run;
mod shadow;
mod steps;
mod tally;
#[cfg(test)]
mod tests;
mod walk;
mod worker;
mod world;

pub use fault::Fault;
pub use oracle::{Oracle, Progress};
pub use plan::Plan;
