//! `brickyard report`: what logs say, as a summary and as a page.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use brickyard_observe::__private::ReportBuilder;
use brickyard_observe::Report;

use crate::flags::{is_same_file, parse_moment};
use crate::{Failure, terminal};

/// The arguments of `brickyard report`.
#[derive(clap::Args)]
pub struct Args {
    /// Logs, plain or gzip and in any order, or - for standard input
    #[arg(required = true)]
    log: Vec<PathBuf>,

    /// Leave out what ended before this: 2026-05-04T14:02 (UTC unless it has an offset) or "15m ago"
    #[arg(long, value_name = "TIME", value_parser = parse_moment, allow_hyphen_values = true)]
    since: Option<SystemTime>,

    /// Leave out what began after this
    #[arg(long, value_name = "TIME", value_parser = parse_moment, allow_hyphen_values = true)]
    until: Option<SystemTime>,

    /// Also write a self-contained page with charts
    #[arg(long, short, value_name = "FILE.html")]
    output: Option<PathBuf>,
}

/// Prints the summary, and writes the page if asked.
pub fn run(args: Args) -> Result<(), Failure> {
    if args.output.as_ref().is_some_and(|page| args.log.iter().any(|log| is_same_file(page, log))) {
        return Err(Failure::flag("output", "the page would overwrite the log"));
    }
    if args.since.zip(args.until).is_some_and(|(since, until)| until < since) {
        return Err(Failure::flag("until", "it is earlier than --since"));
    }
    // The logs come first, so that a bad one leaves an earlier page as it was.
    let report = read_all(&args)?;
    if let Some(page) = &args.output {
        fs::write(page, report.to_html()).map_err(|error| {
            Failure::flag("output", format_args!("cannot write {}: {error}", page.display()))
        })?;
    }
    terminal::print(report.to_string().trim_end())
}

fn read_all(args: &Args) -> Result<Report, Failure> {
    let builder = args.since.into_iter().fold(Report::builder(), ReportBuilder::since);
    let mut builder = args.until.into_iter().fold(builder, ReportBuilder::until);
    for log in &args.log {
        builder = read(builder, log)
            .map_err(|error| Failure::runtime(format_args!("{}: {error}", log.display())))?;
    }
    builder.build().map_err(|error| {
        let names: Vec<_> = args.log.iter().map(|log| log.to_string_lossy()).collect();
        Failure::runtime(format_args!("{}: {error}", names.join(", ")))
    })
}

fn read(builder: ReportBuilder, log: &Path) -> io::Result<ReportBuilder> {
    let builder = match &*log.to_string_lossy() {
        "-" => builder.read("standard input", io::stdin().lock()),
        name => builder.read(name, File::open(log)?),
    };
    builder.map_err(io::Error::other)
}
