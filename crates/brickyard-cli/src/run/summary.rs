//! The result of a run, for people and as JSON.

use std::fmt::{self, Display};
use std::fs;
use std::time::Duration;

use brickyard::Statistics;
use brickyard_benches::{Outcome, Params, Workload};
use serde_json::json;

use crate::size::Size;

pub struct Summary {
    workload: Workload,
    params: Params,
    outcome: Outcome,
    statistics: Statistics,
    peak_resident: Option<usize>,
}

impl Summary {
    pub fn new(
        workload: Workload,
        params: Params,
        outcome: Outcome,
        statistics: Statistics,
    ) -> Self {
        Self { workload, params, outcome, statistics, peak_resident: peak_resident() }
    }

    /// The keys are public, and listed in `benches/README.md`.
    pub fn to_json(&self) -> serde_json::Value {
        let Self { params, outcome, statistics, .. } = self;
        let (collections, pauses) = (statistics.collections(), statistics.pauses());
        json!({
            "workload": self.workload.name(),
            "threads": params.threads,
            "size": params.size,
            "ops": params.ops,
            "seed": params.seed,
            "checksum": outcome.checksum.to_string(),
            "wall_ms": millis(outcome.wall),
            "max_stall_ms": outcome.stalls.map(|stalls| millis(stalls.longest)),
            "stalled_ms": outcome.stalls.map(|stalls| millis(stalls.total)),
            "heaps": statistics.heaps(),
            "collections": {
                "gen0": collections.gen0(),
                "gen1": collections.gen1(),
                "gen2": collections.gen2(),
                "background": collections.background(),
            },
            "pauses": pauses.count(),
            "p50_pause_ms": millis(pauses.quantile(0.5)),
            "p99_pause_ms": millis(pauses.quantile(0.99)),
            "max_pause_ms": millis(pauses.max()),
            "total_pause_ms": millis(pauses.total()),
            "allocated_bytes": statistics.allocated_bytes(),
            "heap_limit_bytes": statistics.heap_limit_bytes(),
            "peak_rss_bytes": self.peak_resident,
        })
    }
}

impl Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { outcome, statistics, .. } = self;
        let Params { threads, size, ops, seed } = self.params;
        let (collections, pauses) = (statistics.collections(), statistics.pauses());
        let (name, heaps) = (self.workload.name(), statistics.heaps());

        writeln!(
            f,
            "{name}: threads {threads}, size {size}, ops {ops}, seed {seed}, heaps {heaps}"
        )?;
        writeln!(f, "  checksum     {}", outcome.checksum)?;
        writeln!(f, "  wall time    {:.2?}", outcome.wall)?;
        writeln!(f, "  allocated    {}", Size(statistics.allocated_bytes() as usize))?;
        writeln!(
            f,
            "  collections  {} gen0, {} gen1, {} blocking gen2, {} background",
            collections.gen0(),
            collections.gen1(),
            collections.gen2(),
            collections.background(),
        )?;
        if pauses.count() == 0 {
            writeln!(f, "  pauses       none")?;
        } else {
            let [p50, p90, p99] = [0.5, 0.9, 0.99].map(|share| pauses.quantile(share));
            let (count, max) = (pauses.count(), pauses.max());
            writeln!(
                f,
                "  pauses       {count}: p50 {p50:.2?}, p90 {p90:.2?}, p99 {p99:.2?}, max {max:.2?}"
            )?;
        }
        let share = 100.0 * pauses.total().div_duration_f64(outcome.wall);
        writeln!(f, "  time paused  {:.2?}, {share:.1}% of the run", pauses.total())?;
        if let Some(stalls) = outcome.stalls {
            let (longest, total) = (stalls.longest, stalls.total);
            writeln!(f, "  stalls       longest {longest:.2?}, {total:.2?} over all threads")?;
        }
        let peak = self.peak_resident.map_or("unknown".into(), |bytes| Size(bytes).to_string());
        write!(
            f,
            "  peak memory  {peak} resident, heap limit {}",
            Size(statistics.heap_limit_bytes())
        )
    }
}

/// Milliseconds, to the microsecond.
fn millis(duration: Duration) -> f64 {
    duration.as_micros() as f64 / 1e3
}

/// The process's peak resident set, where the system tells it.
fn peak_resident() -> Option<usize> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    brickyard::parse_size(status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?).ok()
}
