//! `brickyard run`: one workload against one collector.

mod snapshot;
mod summary;

use std::path::PathBuf;

use brickyard_benches::{self as benches, Params, Workload};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::flags::{CollectorFlags, OutputFlags};
use crate::size::Size;
use crate::{Failure, terminal};
use snapshot::Snapshot;
use summary::Summary;

/// The arguments of `brickyard run`.
#[derive(clap::Args)]
#[command(args_override_self = true)]
pub struct Args {
    /// The program to run
    #[arg(value_parser = workload_parser(), ignore_case = true)]
    workload: Workload,

    /// Mutator threads [default: 2]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    threads: Option<usize>,

    /// Tree depth, MiB for lru, or the number of live items [default: the workload's]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    size: Option<usize>,

    /// Rounds or requests, for each thread [default: the workload's]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    ops: Option<u64>,

    /// Seeds the threads' random numbers [default: 1]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    seed: Option<u64>,

    #[command(flatten)]
    collector: CollectorFlags,

    #[command(flatten)]
    output: OutputFlags,

    /// Write a heap snapshot for Chrome DevTools while the workload's data is live
    #[arg(long, value_name = "FILE")]
    snapshot: Option<PathBuf>,

    /// Print the result as one JSON object instead of the summary
    #[arg(long)]
    json: bool,
}

fn workload_parser() -> impl TypedValueParser<Value = Workload> {
    PossibleValuesParser::new(Workload::ALL.map(Workload::name)).try_map(|name| {
        let mut all = Workload::ALL.into_iter();
        all.find(|workload| workload.name().eq_ignore_ascii_case(&name)).ok_or("no such workload")
    })
}

impl Args {
    fn params(&self) -> Result<Params, Failure> {
        let defaults = self.workload.defaults();
        let params = Params {
            threads: self.threads.unwrap_or(defaults.threads),
            size: self.size.unwrap_or(defaults.size),
            ops: self.ops.unwrap_or(defaults.ops),
            seed: self.seed.unwrap_or(defaults.seed),
        };
        self.workload.check(params).map_err(|bad| explain(bad.into()))?;
        Ok(params)
    }
}

/// Runs the workload and prints its result.
pub fn run(args: Args) -> Result<(), Failure> {
    // Settings first: a mistyped flag must not truncate the files of an earlier run.
    let params = args.params()?;
    let collector = args.collector.build()?;
    let snapshot = args.snapshot.as_deref().map(Snapshot::create).transpose()?;
    if let Some(path) = &args.snapshot {
        args.output.check_apart_from("snapshot", path)?;
    }
    let outputs = args.output.start(&collector)?;

    let hook = snapshot.as_ref().map(|snapshot| || snapshot.take(&collector));
    let outcome = args.workload.run(&collector, params, hook.as_ref().map(|hook| hook as _));
    let statistics = collector.statistics();
    // Ends any background cycle, so that no span comes after the outputs are closed.
    drop(collector);
    let written = outputs.finish();

    let summary = Summary::new(args.workload, params, outcome.map_err(explain)?, statistics);
    if args.json { terminal::print(summary.to_json()) } else { terminal::print(summary) }?;
    written.and(snapshot.map_or(Ok(()), Snapshot::finish))
}

fn explain(failure: benches::Failure) -> Failure {
    match failure {
        benches::Failure::BadParam(bad) => Failure::flag(bad.name, bad.problem),
        benches::Failure::OutOfMemory { limit, live } => Failure::runtime(format_args!(
            "out of memory: the heap limit is {} and {} is live; raise --heap-limit or lower --size",
            Size(limit),
            Size(live),
        )),
        benches::Failure::Spawn(_) => Failure::runtime(format_args!("{failure}; lower --threads")),
    }
}
