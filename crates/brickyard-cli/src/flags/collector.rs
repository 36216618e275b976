//! The flags that configure a collector.

use std::time::Duration;

use brickyard::{Builder, Collector, ConfigError, parse_duration, parse_size};

use crate::Failure;

/// The collector's settings. Each overrides its `BRICKYARD_*` environment variable.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Collector")]
pub struct CollectorFlags {
    /// Heaps, each with a collector thread [default: one a CPU]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub heaps: Option<usize>,

    /// The most memory the collector may use, such as 512M [default: from the machine]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, allow_hyphen_values = true)]
    pub heap_limit: Option<usize>,

    /// Bytes allocated between young collections [default: adapts]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, allow_hyphen_values = true)]
    pub gen0_size: Option<usize>,

    /// The length that pauses should stay under, such as 5ms [default: 10ms]
    #[arg(long, value_name = "TIME", value_parser = parse_duration, allow_hyphen_values = true)]
    pub pause_goal: Option<Duration>,

    /// Collect gen2 in pauses instead of beside the mutators, for batch work
    #[arg(long)]
    pub no_background: bool,

    /// Check the whole heap around every collection (slow)
    #[arg(long)]
    pub verify: bool,

    /// Collect at every chance (very slow)
    #[arg(long)]
    pub stress: bool,
}

impl CollectorFlags {
    /// Starts a collector with these settings.
    pub fn build(&self) -> Result<Collector, Failure> {
        let builder = Collector::builder().from_env();
        let builder = self.heaps.into_iter().fold(builder, Builder::heaps);
        let builder = self.heap_limit.into_iter().fold(builder, Builder::heap_limit);
        let builder = self.gen0_size.into_iter().fold(builder, Builder::gen0_size);
        let builder = self.pause_goal.into_iter().fold(builder, Builder::pause_goal);
        let builder = if self.no_background { builder.background(false) } else { builder };
        let builder = if self.verify { builder.verify(true) } else { builder };
        let builder = if self.stress { builder.stress(true) } else { builder };
        builder.build().map_err(blame)
    }
}

/// Names the flag, where the builder names its method.
fn blame(error: ConfigError) -> Failure {
    match error.setting() {
        setting @ ("heaps" | "heap_limit" | "gen0_size" | "pause_goal") => {
            Failure::flag(&setting.replace('_', "-"), error.problem())
        }
        _ => Failure::usage(error),
    }
}
