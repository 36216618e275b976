//! What a run is asked to do.

use crate::Workload;

/// Keeps `2^(size + 4)`, and every count derived from it, inside a `u64`.
const MAX_DEPTH: usize = 56;
const MAX_THREADS: usize = 4096;

/// The inputs of a run. [`Workload::defaults`] gives the standard ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Params {
    /// Mutator threads.
    pub threads: usize,
    /// A depth for `trees` and `gcbench`, and a number of live items for the others.
    pub size: usize,
    /// Rounds or requests, for each thread.
    pub ops: u64,
    /// Seeds every thread's generator.
    pub seed: u64,
}

/// A parameter that the workload cannot run with.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{name}: {problem}")]
pub struct BadParam {
    /// The field of [`Params`].
    pub name: &'static str,
    /// What is wrong with it.
    pub problem: String,
}

impl Params {
    /// Says whether `workload` can run with these.
    pub fn check(&self, workload: Workload) -> Result<(), BadParam> {
        let Self { threads, size, .. } = *self;
        let (name, problem) = match workload {
            _ if !(1..=MAX_THREADS).contains(&threads) => {
                ("threads", format!("{threads} is not between 1 and {MAX_THREADS}"))
            }
            _ if size == 0 => ("size", "must be at least 1".to_owned()),
            Workload::Trees | Workload::GcBench if size > MAX_DEPTH => {
                ("size", format!("is a depth in {}, and at most {MAX_DEPTH}", workload.name()))
            }
            Workload::Cache if size < threads => {
                ("size", format!("cache needs a slot for each of its {threads} threads"))
            }
            _ => return Ok(()),
        };
        Err(BadParam { name, problem })
    }
}
