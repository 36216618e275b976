//! The workloads and their standard parameters.

mod buffers;
mod cache;
mod docs;
mod gcbench;
mod graph;
mod hamt;
mod lru;
mod queue;
mod ring;
mod splay;
mod trees;

use std::time::Instant;

use brickyard::Collector;

use crate::team::Team;
use crate::{BadParam, Failure, Outcome, Params};

/// Keeps `2^(size + 4)`, and every count derived from it, inside a `u64`.
const MAX_DEPTH: usize = 56;
/// Keeps the budget in bytes inside a `usize`.
const MAX_BUDGET_MIB: usize = 1 << 40;
const MAX_THREADS: usize = 4096;

/// One of the programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Workload {
    /// Allocation and short lives.
    Trees,
    /// Mixed lives, and old-to-young stores.
    GcBench,
    /// A large old heap, with scattered cards that threads share.
    Cache,
    /// Everything survives, then dies old.
    Ring,
    /// Constant rewiring of old objects.
    Splay,
    /// One long chain, with dead old objects that point at young ones.
    Queue,
    /// A persistent trie: path copies of middle age.
    Hamt,
    /// A cache under a byte budget, whose value sizes shift.
    Lru,
    /// Requests in flight, beside a large catalogue that never changes.
    Docs,
    /// Scattered objects that are rewired and replaced at random.
    Graph,
    /// Arrays of 1 KiB to 4 MiB.
    Buffers,
}

impl Workload {
    /// Every workload.
    pub const ALL: [Self; 11] = [
        Self::Trees,
        Self::GcBench,
        Self::Cache,
        Self::Ring,
        Self::Splay,
        Self::Queue,
        Self::Hamt,
        Self::Lru,
        Self::Docs,
        Self::Graph,
        Self::Buffers,
    ];

    /// The name on the command line and in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Trees => "trees",
            Self::GcBench => "gcbench",
            Self::Cache => "cache",
            Self::Ring => "ring",
            Self::Splay => "splay",
            Self::Queue => "queue",
            Self::Hamt => "hamt",
            Self::Lru => "lru",
            Self::Docs => "docs",
            Self::Graph => "graph",
            Self::Buffers => "buffers",
        }
    }

    /// The standard parameters.
    pub fn defaults(self) -> Params {
        let (size, ops) = match self {
            Self::Trees => (21, 1),
            Self::GcBench => (16, 10),
            Self::Cache => (2_000_000, 3_000_000),
            Self::Ring => (200_000, 4_000_000),
            Self::Splay => (100_000, 500_000),
            Self::Queue => (2_000_000, 50_000_000),
            Self::Hamt => (500_000, 200_000),
            Self::Lru => (64, 1_200_000),
            Self::Docs => (60_000, 150_000),
            Self::Graph => (250_000, 1_500_000),
            Self::Buffers => (192, 8_000),
        };
        Params { threads: 2, size, ops, seed: 1 }
    }

    /// Says whether it can run with `params`.
    pub fn check(self, params: Params) -> Result<(), BadParam> {
        let Params { threads, size, .. } = params;
        let (name, problem) = match self {
            _ if !(1..=MAX_THREADS).contains(&threads) => {
                ("threads", format!("{threads} is not between 1 and {MAX_THREADS}"))
            }
            _ if size == 0 => ("size", "must be at least 1".to_owned()),
            Self::Trees | Self::GcBench if size > MAX_DEPTH => {
                ("size", format!("is a depth in {}, and at most {MAX_DEPTH}", self.name()))
            }
            Self::Lru if size > MAX_BUDGET_MIB => {
                ("size", format!("is a budget in MiB in lru, and at most {MAX_BUDGET_MIB}"))
            }
            Self::Cache if size < threads => {
                ("size", format!("cache needs a slot for each of its {threads} threads"))
            }
            _ => return Ok(()),
        };
        Err(BadParam { name, problem })
    }

    /// Runs to the end on threads of its own.
    ///
    /// `while_live` is called once, on this thread and outside the heap, when every thread has done
    /// its operations and still holds its data. Its time counts as wall time but not as a stall.
    pub fn run(
        self,
        collector: &Collector,
        params: Params,
        while_live: Option<&(dyn Fn() + Sync)>,
    ) -> Result<Outcome, Failure> {
        self.check(params)?;
        let team = Team::new(collector, params, while_live);
        let start = Instant::now();
        let result = match self {
            Self::Trees => trees::run(&team),
            Self::GcBench => team.parallel(|worker| gcbench::run(worker, params)),
            Self::Cache => cache::run(&team),
            Self::Ring => team.parallel(|worker| ring::run(worker, params)),
            Self::Splay => team.parallel(|worker| splay::run(worker, params)),
            Self::Queue => team.parallel(|worker| queue::run(worker, params)),
            Self::Hamt => team.parallel(|worker| hamt::run(worker, params)),
            Self::Lru => team.parallel(|worker| lru::run(worker, params)),
            Self::Docs => docs::run(&team),
            Self::Graph => team.parallel(|worker| graph::run(worker, params)),
            Self::Buffers => team.parallel(|worker| buffers::run(worker, params)),
        };
        let wall = start.elapsed();
        let (checksum, stalls) = result.map_err(|stopped| team.into_failure(stopped))?;
        let has_batches = !matches!(self, Self::Trees | Self::GcBench);
        Ok(Outcome { checksum, wall, stalls: has_batches.then_some(stalls) })
    }
}
