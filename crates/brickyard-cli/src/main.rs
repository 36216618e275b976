//! The `brickyard` command. Each subcommand is a module with `Args` and `run`.

#![deny(unsafe_code)]

mod failure;
mod flags;
mod report;
mod run;
mod scheme;
mod size;
mod stress;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use failure::Failure;

/// A concurrent, generational garbage collector for multithreaded runtimes.
#[derive(Parser)]
#[command(name = "brickyard", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a workload on several threads and report its pauses
    Run(run::Args),
    /// Summarise logs that were written with --log or BRICKYARD_LOG
    Report(report::Args),
    /// Mutate the heap at random and compare it with a shadow graph
    Stress(stress::Args),
    /// Run a Scheme program, whose threads share the collected heap
    Scheme(scheme::Args),
}

fn dispatch(command: Command) -> Result<(), Failure> {
    match command {
        Command::Run(args) => run::run(args),
        Command::Report(args) => report::run(args),
        Command::Stress(args) => stress::run(args),
        Command::Scheme(args) => scheme::run(args),
    }
}

fn main() -> ExitCode {
    let cli = Cli::try_parse().map_err(Failure::from_clap);
    match cli.and_then(|cli| dispatch(cli.command)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            terminal::note(format_args!("error: {failure}"));
            failure.exit_code()
        }
    }
}
