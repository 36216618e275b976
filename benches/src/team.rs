//! What the threads of one run share, and how the run ends.

use std::sync::{OnceLock, RwLock};
use std::time::Duration;

use brickyard::Collector;

use crate::{BadParam, Params, Stalls};

/// What a finished run gives.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// The same on every correct collector.
    pub checksum: u64,
    /// From before the first allocation to after the checksum.
    pub wall: Duration,
    /// `None` for the workloads that have no batches.
    pub stalls: Option<Stalls>,
}

/// Why a run did not finish.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// It was never started.
    #[error(transparent)]
    BadParam(#[from] BadParam),
    /// Collecting did not make enough room.
    #[error("out of memory: {live} bytes are live under a limit of {limit}")]
    OutOfMemory {
        /// The heap limit, in bytes.
        limit: usize,
        /// What the last full collection found live, in bytes.
        live: usize,
    },
    /// The system refused a thread, for the reason given.
    #[error("cannot start a thread: {0}")]
    Spawn(String),
}

/// The run has failed, on this thread or another; the team knows why.
pub(crate) struct Stopped;

pub(crate) struct Team<'a> {
    pub collector: &'a Collector,
    pub params: Params,
    pub while_live: Option<&'a (dyn Fn() + Sync)>,
    /// Written by the main thread from before the workers start until the hook has returned.
    pub hook_gate: RwLock<()>,
    failure: OnceLock<Failure>,
}

impl<'a> Team<'a> {
    pub fn new(
        collector: &'a Collector,
        params: Params,
        while_live: Option<&'a (dyn Fn() + Sync)>,
    ) -> Self {
        Self { collector, params, while_live, hook_gate: RwLock::new(()), failure: OnceLock::new() }
    }

    pub fn wait_for_hook(&self) {
        drop(self.hook_gate.read());
    }

    pub fn still_running(&self) -> Result<(), Stopped> {
        if self.failure.get().is_some() { Err(Stopped) } else { Ok(()) }
    }

    /// Reads the sizes at once, while the data that did not fit is still rooted.
    #[cold]
    pub fn out_of_memory(&self) -> Stopped {
        let statistics = self.collector.statistics();
        let (limit, live) = (statistics.heap_limit_bytes(), statistics.live_bytes());
        self.fail(Failure::OutOfMemory { limit, live })
    }

    pub fn fail(&self, failure: Failure) -> Stopped {
        self.failure.get_or_init(|| failure);
        Stopped
    }

    /// The first failure.
    pub fn into_failure(self, _: Stopped) -> Failure {
        self.failure.into_inner().expect("a team stops only after a failure")
    }
}
