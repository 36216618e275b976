//! Eleven workloads, written on Brickyard's safe API alone.
//!
//! A run's checksum depends only on the [`Workload`] and its [`Params`], so a collector that loses
//! or corrupts an object shows it. `peers/` has the same programs for other collectors.

#![forbid(unsafe_code)]

mod binary_tree;
mod grower;
mod params;
mod random;
mod stalls;
mod steps;
mod team;
mod threads;
mod worker;
mod workloads;

pub use params::{BadParam, Params};
pub use stalls::Stalls;
pub use team::{Failure, Outcome};
pub use workloads::Workload;
