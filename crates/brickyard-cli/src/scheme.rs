//! `brickyard scheme`: a Scheme program on the collector.

use std::path::PathBuf;
use std::{fs, io, process};

use brickyard_scheme::Program;

use crate::Failure;
use crate::flags::{CollectorFlags, OutputFlags};
use crate::size::Size;

/// The arguments of `brickyard scheme`.
#[derive(clap::Args)]
#[command(args_override_self = true, mut_arg("quiet", |quiet| quiet.hide(true)))]
pub struct Args {
    /// The program's source
    file: PathBuf,

    #[command(flatten)]
    collector: CollectorFlags,

    #[command(flatten)]
    output: OutputFlags,

    /// Print a line for each pause, on standard error
    #[arg(long, short, help_heading = "Output")]
    verbose: bool,
}

/// Compiles and runs the program. Its `exit` sets the exit status.
pub fn run(mut args: Args) -> Result<(), Failure> {
    // Settings and syntax first: a mistake in either must not truncate the files of an earlier run.
    let collector = args.collector.build()?;
    let name = args.file.display().to_string();
    let source = fs::read(&args.file)
        .map_err(|error| Failure::usage(format_args!("cannot read {name}: {error}")))?;
    let program = Program::compile(&name, &source).map_err(Failure::runtime)?;
    args.output.check_spares(&args.file)?;
    args.output.quiet |= !args.verbose;
    let outputs = args.output.start(&collector)?;

    let outcome = program.run(&collector, io::stdin(), io::stdout());
    let limit = Size(collector.statistics().heap_limit_bytes());
    // Ends any background cycle, so that no span comes after the outputs are closed.
    drop(collector);
    let written = outputs.finish();

    match outcome {
        Ok(0) => written,
        Ok(status) => written.map(|()| process::exit(status.into())),
        Err(error) if error.is_out_of_memory() => Err(Failure::runtime(format_args!(
            "{error}: the heap limit is {limit}; raise it with --heap-limit"
        ))),
        Err(error) => Err(Failure::runtime(error)),
    }
}
