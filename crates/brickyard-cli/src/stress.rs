//! `brickyard stress`: random mutation on many threads, checked against a shadow graph.

use std::time::{Duration, Instant};

use brickyard::parse_size;
use brickyard_stress::{Fault, Oracle, Plan, Progress};
use indicatif::{ProgressBar, ProgressStyle};
use tracing_subscriber::prelude::*;

use crate::flags::CollectorFlags;
use crate::{Failure, terminal};

const MOST_THREADS: usize = 1024;
const DEFAULT_SECONDS: u64 = 10;

/// The arguments of `brickyard stress`.
#[derive(clap::Args)]
#[command(args_override_self = true)]
pub struct Args {
    /// Seeds the choices of every thread; odd seeds add conservative blocks
    #[arg(long, value_name = "N", default_value_t = 1, allow_hyphen_values = true)]
    seed: u64,

    /// Mutator threads
    #[arg(long, value_name = "N", default_value_t = 4, allow_hyphen_values = true)]
    threads: usize,

    /// Stop after this long [default: 10, or no limit with --steps]
    #[arg(long, value_name = "S", allow_hyphen_values = true)]
    seconds: Option<u64>,

    /// Stop after this many steps, of all threads together
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    steps: Option<u64>,

    /// What the graph grows to, at most a quarter of the heap limit [default: 24M; 4M with
    /// --verify; 1M with --stress]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, allow_hyphen_values = true)]
    live: Option<usize>,

    #[command(flatten)]
    collector: CollectorFlags,
}

impl Args {
    fn plan(&self) -> Result<Plan, Failure> {
        if !(1..=MOST_THREADS).contains(&self.threads) {
            let problem = format_args!("{} is not between 1 and {MOST_THREADS}", self.threads);
            return Err(Failure::flag("threads", problem));
        }
        let amounts = [self.seconds, self.steps, self.live.map(|live| live as u64)];
        for (flag, amount) in ["seconds", "steps", "live"].into_iter().zip(amounts) {
            if amount == Some(0) {
                return Err(Failure::flag(flag, "it must be more than 0"));
            }
        }
        let live = match self.collector {
            CollectorFlags { stress: true, .. } => 1 << 20,
            CollectorFlags { verify: true, .. } => 4 << 20,
            _ => 24 << 20,
        };
        let seconds = self.seconds.or(self.steps.is_none().then_some(DEFAULT_SECONDS));
        Ok(Plan {
            seed: self.seed,
            threads: self.threads,
            time: seconds.map_or(Duration::MAX, Duration::from_secs),
            steps: self.steps.unwrap_or(u64::MAX),
            live: self.live.unwrap_or(live),
        })
    }
}

/// Runs the oracle and prints what it covered.
pub fn run(args: Args) -> Result<(), Failure> {
    let plan = args.plan()?;
    let collector = args.collector.build()?;
    brickyard_observe::from_env(&collector).map_err(Failure::usage)?;
    let oracle = Oracle::new();
    let subscriber = tracing_subscriber::registry().with(oracle.pause_layer());
    subscriber.try_init().map_err(Failure::runtime)?;

    // First, so that it is there even if a broken heap ends the process with a signal.
    terminal::print(format_args!("seed {}, {} threads", plan.seed, plan.threads))?;
    report_panics(plan.seed);
    oracle.start(collector, plan).map_err(Failure::runtime)?;
    watch(&oracle, plan)
        .map_err(|fault| Failure::runtime(format_args!("seed {}: {fault}", plan.seed)))?;
    terminal::print(format_args!("{}the heap agreed with its shadow", oracle.counts()))
}

/// The verifier reports by panicking, and the abort that would follow does not name the seed.
fn report_panics(seed: u64) {
    let describe = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        describe(panic);
        let message = panic.payload_as_str().unwrap_or("a panic");
        terminal::note(format_args!("error: seed {seed}: {message}"));
        std::process::exit(1);
    }));
}

/// Shows progress until the outcome arrives.
fn watch(oracle: &Oracle, plan: Plan) -> Result<(), Fault> {
    let style = ProgressStyle::with_template("{elapsed_precise} {bar:30} {percent:>3}% {msg}");
    let bar = ProgressBar::new(1000).with_style(style.expect("the template is valid"));
    let start = Instant::now();
    let result = oracle.watch(|Progress { steps, pauses }| {
        let done =
            start.elapsed().div_duration_f64(plan.time).max(steps as f64 / plan.steps as f64);
        bar.set_position((done * 1000.0) as u64);
        bar.set_message(format!("{steps} steps, {pauses} pauses"));
    });
    bar.finish_and_clear();
    result
}
