//! `brickyard report`: what a log says, as a summary and as a page.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use brickyard_observe::Report;

use crate::flags::is_same_file;
use crate::{Failure, terminal};

/// The arguments of `brickyard report`.
#[derive(clap::Args)]
pub struct Args {
    /// A log written with --log, or - for standard input
    log: PathBuf,

    /// Also write a self-contained page with charts
    #[arg(long, short, value_name = "FILE.html")]
    output: Option<PathBuf>,
}

/// Prints the summary, and writes the page if asked.
pub fn run(args: Args) -> Result<(), Failure> {
    if args.output.as_ref().is_some_and(|page| is_same_file(page, &args.log)) {
        return Err(Failure::flag("output", "the page would overwrite the log"));
    }
    // The log comes first, so that a bad one leaves an earlier page as it was.
    let report = read(&args.log)
        .map_err(|error| Failure::runtime(format_args!("{}: {error}", args.log.display())))?;
    if let Some(page) = &args.output {
        fs::write(page, report.to_html()).map_err(|error| {
            Failure::flag("output", format_args!("cannot write {}: {error}", page.display()))
        })?;
    }
    terminal::print(report.to_string().trim_end())
}

fn read(log: &Path) -> io::Result<Report> {
    let report = match log.to_str() {
        Some("-") => Report::read(io::stdin().lock()),
        _ => Report::read(File::open(log)?),
    };
    report.map_err(io::Error::other)
}
