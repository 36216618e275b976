//! What a run is asked to do.

/// The inputs of a run. [`Workload::defaults`](crate::Workload::defaults) gives the standard ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Params {
    /// Mutator threads.
    pub threads: usize,
    /// A depth for `trees` and `gcbench`, MiB for `lru`, and a number of live items for the others.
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
