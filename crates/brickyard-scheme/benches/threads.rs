//! The same allocation-heavy work on one thread and on two:
//! `cargo bench -p brickyard-scheme --bench threads`.

use std::io::{Cursor, sink};
use std::time::Instant;

use brickyard::Collector;
use brickyard_scheme::Program;

const RUNS: usize = 5;
const DEPTH: u32 = 12;
const TREES: u32 = 4000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Only `cargo bench` passes this; under `cargo test --all-targets` there is nothing to do.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let program = Program::compile("trees.scm", include_bytes!("../examples/trees.scm"))?;
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..RUNS {
        for (threads, times) in (1..).zip(&mut times) {
            let collector = Collector::builder().from_env().build()?;
            let start = Instant::now();
            program.run(&collector, Cursor::new(format!("{threads} {DEPTH} {TREES}")), sink())?;
            times.push(start.elapsed());
        }
    }
    println!("{TREES} trees of depth {DEPTH}, median and range of {RUNS} runs");
    for (label, times) in ["1 thread ", "2 threads"].into_iter().zip(&mut times) {
        times.sort();
        println!(
            "  {label}  {:.2?} ({:.2?} to {:.2?})",
            times[RUNS / 2],
            times[0],
            times[RUNS - 1]
        );
    }
    println!("  speed-up   {:.2}", times[0][RUNS / 2].div_duration_f64(times[1][RUNS / 2]));
    Ok(())
}
