//! What the embedder asks for ([`Config`]) and what the collector runs with ([`Settings`]).

mod allowance;
mod cgroup;
mod error;
mod files;
mod machine;
#[cfg(test)]
mod properties;
mod resolve;
mod text;
mod units;

use std::time::Duration;

pub use allowance::Allowance;
pub use error::ConfigError;
pub use units::{parse_duration, parse_size};

/// The embedder's choices. Each field is described on [`Settings`]; `None` takes the default.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Config {
    pub heaps: Option<usize>,
    pub heap_limit: Option<usize>,
    pub gen0_size: Option<usize>,
    pub pause_goal: Option<Duration>,
    pub background: Option<bool>,
    pub verify: bool,
    pub stress: bool,
    pub cache_size: Option<usize>,
    pub release_delay: Option<Duration>,
    pub huge_pages: Option<bool>,
    pub finalizer_thread: Option<bool>,
    pub sample_interval: Option<usize>,
    pub interior_offsets: Option<Vec<usize>>,
    pub slow_stop_warning: Option<Duration>,
    pub mover: Option<Mover>,
    pub partial_cycles: bool,
    pub whole_only: bool,
}

impl Config {
    /// Checks the choices, and fills in the rest from the machine.
    pub fn resolve(&self) -> Result<Settings, ConfigError> {
        resolve::resolve(self, &machine::Machine::detect())
    }
}

/// A complete and consistent configuration.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    /// How many heaps there are.
    pub heaps: usize,
    /// The embedder chose the number of heaps, so all are active whatever the load.
    pub heaps_fixed: bool,
    /// How many threads can run at once, given the affinity mask and the CPU quota.
    pub cpus: usize,
    /// The most memory the collector may use, its tables included.
    pub heap_limit: usize,
    /// The embedder chose the limit, so memory up to it may be traded for speed.
    pub limit_fixed: bool,
    /// The address range of one heap, which bounds the largest object. A multiple of 4 MiB; the
    /// ranges of all heaps together cover `heap_limit`.
    pub heap_span: usize,
    /// A fixed gen0 budget for all heaps together; `None` lets it adapt.
    pub gen0_size: Option<usize>,
    /// The length that pauses should stay under.
    pub pause_goal: Duration,
    /// Whether gen2 is collected while the mutators run.
    pub background: bool,
    /// Whether the heap is checked around every collection.
    pub verify: bool,
    /// Whether to collect at every chance.
    pub stress: bool,
    /// The size of the last-level cache.
    pub cache_size: usize,
    /// How long memory stays free before it goes back to the system.
    pub release_delay: Duration,
    /// Whether a large heap asks for transparent huge pages.
    pub huge_pages: bool,
    /// Whether a thread of the collector's runs finalizers and drops.
    pub finalizer_thread: bool,
    /// The bytes allocated between two allocation samples; `None` takes no samples.
    pub sample_interval: Option<usize>,
    /// The offsets at which a conservative word may point into an object, sorted and including
    /// zero; `None` accepts all.
    pub interior_offsets: Option<Vec<usize>>,
    /// How long a stop waits for a thread before naming it in a warning.
    pub slow_stop_warning: Duration,
    /// How young collections always move their survivors. Only the models choose.
    pub mover: Option<Mover>,
    /// Whether requested cycles are partial. Only the models choose.
    pub partial_cycles: bool,
    /// Whether every collection that allocation brings about is a blocking one of the whole heap.
    pub whole_only: bool,
}

/// How survivors are moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mover {
    /// Copied as they are found, into gaps and at most `allowance` bytes of new regions. A full
    /// collection, or one that meets many conservative objects, uses plugs all the same.
    Evacuation {
        /// A multiple of the region size, or as good as one.
        allowance: usize,
    },
    /// Marked first, and then compacted in place or left where they are dense.
    Plugs,
}
