//! The oracle without the rest of the `brickyard` command, for builds that emulate, instrument or
//! mutate the collector: `short_run SEED THREADS STEPS`, with settings from the environment.

use std::error::Error;
use std::time::Duration;

use brickyard::Collector;
use brickyard_stress::{Oracle, Plan};
use tracing_subscriber::prelude::*;

fn main() -> Result<(), Box<dyn Error>> {
    let numbers: Vec<u64> =
        std::env::args().skip(1).map(|it| it.parse()).collect::<Result<_, _>>()?;
    let [seed, threads @ 1..=1024, steps] = numbers[..] else {
        return Err("usage: short_run SEED THREADS STEPS".into());
    };
    let plan = Plan { seed, threads: threads as usize, time: Duration::MAX, steps, live: 4 << 20 };
    let oracle = Oracle::new();
    tracing_subscriber::registry().with(oracle.pause_layer()).try_init()?;
    oracle.start(Collector::builder().from_env().build()?, plan)?;
    oracle.watch(|_| {}).map_err(|fault| format!("seed {seed}: {fault}"))?;
    println!("the heap agreed with its shadow");
    Ok(())
}
