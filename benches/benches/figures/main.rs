//! Whole-program figures: `cargo bench -p brickyard-benches --bench figures [-- NAME]`.

#![forbid(unsafe_code)]

mod boxed_trees;
mod full_collection;
mod sample;
mod start_up;

use std::env;
use std::process::ExitCode;

const FIGURES: [(&str, fn()); 3] = [
    ("boxed-trees", boxed_trees::report),
    ("full-collection", full_collection::report),
    ("start-up", start_up::report),
];

fn main() -> ExitCode {
    // Only `cargo bench` passes this; under `cargo test --all-targets` there is nothing to do.
    if !env::args().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    let filter =
        env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let chosen: Vec<_> = FIGURES.iter().filter(|(name, _)| name.contains(&filter)).collect();
    if chosen.is_empty() {
        eprintln!("no figure matches {filter:?}; there are {:?}", FIGURES.map(|(name, _)| name));
    }
    for (name, report) in chosen {
        println!("{name}");
        report();
    }
    ExitCode::SUCCESS
}
